import type { JsonObject } from "../../data/json/read.js";

const TYPES: readonly unknown[] = [
  "object",
  "array",
  "string",
  "number",
  "integer",
  "boolean",
  "null",
];

/** The keywords that say something only about values of one type. */
const KEYWORDS_BY_TYPE = {
  object: [
    ...["properties", "required", "additionalProperties", "patternProperties", "propertyNames"],
    ...["minProperties", "maxProperties", "unevaluatedProperties"],
    ...["dependencies", "dependentRequired", "dependentSchemas"],
  ],
  array: [
    ...["items", "prefixItems", "additionalItems", "unevaluatedItems", "minItems", "maxItems"],
    ...["uniqueItems", "contains", "minContains", "maxContains"],
  ],
  string: ["minLength", "maxLength", "pattern", "format"],
  number: ["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf"],
};
const TYPE_OF_KEYWORD = new Map(
  Object.entries(KEYWORDS_BY_TYPE).flatMap(([type, keywords]) =>
    keywords.map((keyword) => [keyword, type] as const),
  ),
);

/** Those that say nothing to a model. */
export const BOOKKEEPING: ReadonlySet<string> = new Set([
  ...["$schema", "$id", "$anchor", "$comment", "$defs", "definitions", "discriminator"],
]);

/** Those that tell of a value, without ruling any out. */
export const ANNOTATIONS: ReadonlySet<string> = new Set([
  ...["title", "description", "default", "examples", "deprecated", "readOnly", "writeOnly"],
]);

/** Those that a shape's form stands for. */
export const STRUCTURE: ReadonlySet<string> = new Set([
  ...["type", "nullable", "enum", "const", "properties", "required", "additionalProperties"],
  ...["items", "prefixItems", "additionalItems"],
]);

export function appliesTo(keyword: string, type: string): boolean {
  const owner = TYPE_OF_KEYWORD.get(keyword);
  return owner === undefined || owner === (type === "integer" ? "number" : type);
}

/** The types that all the parts allow, or nothing if none of them names any. */
export function declaredTypes(parts: readonly JsonObject[]): string[] | undefined {
  let types: string[] | undefined;
  for (const { type, nullable } of parts) {
    if (type === undefined) continue;
    const own = [...new Set([type].flat())].filter((name): name is string => TYPES.includes(name));
    if (nullable === true) own.push("null");
    const earlier = types ?? own;
    const shared = [...earlier, ...own].filter((one) => allows(earlier, one) && allows(own, one));
    types = [...new Set(shared)];
  }
  return types;
}

/** Whoever writes `properties` without `type` means an object. */
export function impliedTypes(parts: readonly JsonObject[]): string[] {
  const keywords = parts.flatMap((part) => Object.keys(part));
  return [...new Set(keywords.flatMap((keyword) => TYPE_OF_KEYWORD.get(keyword) ?? []))];
}

export function allows(types: readonly string[], type: string): boolean {
  return types.includes(type) || (type === "integer" && types.includes("number"));
}

export function typeOfValue(value: unknown): string {
  if (value === null) return "null";
  if (Array.isArray(value)) return "array";
  return Number.isInteger(value) ? "integer" : typeof value;
}
