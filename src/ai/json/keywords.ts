/** Where ajv's own keywords are quadratic, or take a key such as `valueOf` for JavaScript's. */
import type { Ajv, FuncKeywordDefinition } from "ajv";
import { asObject, isObject } from "./read.js";

const PROTO = "__proto__";
/** Keywords whose values are data, and those whose keys are names and not keywords. */
const DATA = new Set(["const", "enum", "default", "examples"]);
const BY_NAME = new Set([
  "properties",
  "patternProperties",
  "$defs",
  "definitions",
  "dependentSchemas",
  "dependencies",
]);

/** Equal for values that JSON Schema holds to be equal. */
function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  if (!isObject(value)) return JSON.stringify(value);
  const members = Object.keys(value).sort();
  return `{${members.map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`).join()}}`;
}

function oneOf(values: readonly unknown[]): (data: unknown) => boolean {
  const scalars = new Set(values);
  const compounds = new Set(values.filter((each) => typeof each === "object").map(canonical));
  return (data) =>
    scalars.has(data) ||
    (typeof data === "object" && compounds.size > 0 && compounds.has(canonical(data)));
}

const KEYWORDS: readonly (FuncKeywordDefinition & { keyword: string })[] = [
  {
    keyword: "const",
    before: "not",
    errors: false,
    error: { message: "must be equal to constant" },
    compile: (value: unknown) => oneOf([value]),
  },
  {
    keyword: "enum",
    before: "not",
    errors: false,
    error: { message: "must be equal to one of the allowed values" },
    compile: oneOf,
  },
  {
    keyword: "uniqueItems",
    type: "array",
    errors: false,
    error: { message: "must NOT have duplicate items" },
    compile: (isWanted: boolean) => (items: unknown[]) =>
      !isWanted || new Set(items.map(canonical)).size === items.length,
  },
];

export function replaceEqualityKeywords(ajv: Ajv): Ajv {
  for (const definition of KEYWORDS) ajv.removeKeyword(definition.keyword).addKeyword(definition);
  return ajv;
}

/** ajv passes over a property named `__proto__`, but not over a pattern that matches it. */
export function withProtoAsPattern(schema: unknown): unknown {
  if (Array.isArray(schema)) return schema.map(withProtoAsPattern);
  if (!isObject(schema)) return schema;
  const copy = mapMembers(schema, (value, keyword) => {
    if (DATA.has(keyword)) return value;
    const isByName = BY_NAME.has(keyword) && isObject(value);
    return isByName ? mapMembers(value, withProtoAsPattern) : withProtoAsPattern(value);
  });
  const properties = asObject(copy.properties);
  if (!Object.hasOwn(properties, PROTO)) return copy;
  const patternProperties = {
    ...asObject(copy.patternProperties),
    [`^${PROTO}$`]: properties[PROTO],
  };
  return { ...copy, patternProperties };
}

function mapMembers(
  object: object,
  change: (value: unknown, key: string) => unknown,
): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => [key, change(value, key)]),
  );
}
