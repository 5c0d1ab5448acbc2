/** The job in `./x.ts`, as the text of a whole program: see `scripts/bundle.js`. */
declare module "*?program" {
  const program: string;
  export default program;
}

/** The module whose code `./x.ts` gives when the build runs it: see `scripts/bundle.js`. */
declare module "*?generated" {
  const generated: unknown;
  export default generated;
}

/** undici declares only its index. `connections.ts` says why we go past it. */
declare module "undici/lib/dispatcher/pool.js" {
  export { Pool as default } from "undici";
}
