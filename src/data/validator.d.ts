/** `./x.js?NAME.validator` checks data against a schema of `./x.ts`: see `scripts/validators.js`. */
declare module "*.validator" {
  const validate: import("./shapes.js").ShapeValidator;
  export default validate;
}
