/** Where ajv's own keywords are quadratic, round integers, or take a key such as `valueOf` for JavaScript's. */
import type { Ajv, FuncKeywordDefinition } from "ajv";
import { LongInteger } from "./long-integers.js";
import { asArray, asObject, isObject } from "./read.js";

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

/** ajv is given plain numbers. This gives the part of its data at a JSON Pointer with all its digits. */
export type ExactAt = (data: unknown, pointer: string) => unknown;

/** Equal for values that JSON Schema holds to be equal. */
function canonical(value: unknown): string {
  if (value instanceof LongInteger) return value.digits;
  if (isLongDouble(value)) return value.toLocaleString("en-US", { useGrouping: false });
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  if (!isObject(value)) return JSON.stringify(value);
  const members = Object.keys(value).sort();
  return `{${members.map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`).join()}}`;
}

/** Such as 1e19, which equals a `LongInteger`. */
function isLongDouble(value: unknown): value is number {
  return Number.isInteger(value) && !Number.isSafeInteger(value);
}

function oneOf(values: readonly unknown[]): (data: unknown) => boolean {
  const isSimple = (value: unknown): boolean => typeof value !== "object" && !isLongDouble(value);
  const simple = new Set(values.filter(isSimple));
  const others = new Set(values.filter((each) => !isSimple(each)).map(canonical));
  return (data) =>
    isSimple(data) ? simple.has(data) : others.size > 0 && others.has(canonical(data));
}

function areUnique(items: unknown): boolean {
  return new Set(asArray(items).map(canonical)).size === asArray(items).length;
}

export function replaceEqualityKeywords(ajv: Ajv, exactAt: ExactAt = (data) => data): Ajv {
  const exactly =
    (test: (data: unknown) => boolean) =>
    (data: unknown, place?: { readonly instancePath: string }): boolean =>
      test(exactAt(data, place?.instancePath ?? ""));
  const definitions: readonly (FuncKeywordDefinition & { keyword: string })[] = [
    {
      keyword: "const",
      before: "not",
      errors: false,
      error: { message: "must be equal to constant" },
      compile: (value: unknown) => exactly(oneOf([value])),
    },
    {
      keyword: "enum",
      before: "not",
      errors: false,
      error: { message: "must be equal to one of the allowed values" },
      compile: (values: unknown[]) => exactly(oneOf(values)),
    },
    {
      keyword: "uniqueItems",
      type: "array",
      errors: false,
      error: { message: "must NOT have duplicate items" },
      compile: (isWanted: boolean) => (isWanted ? exactly(areUnique) : () => true),
    },
  ];
  for (const each of definitions) ajv.removeKeyword(each.keyword).addKeyword(each);
  return ajv;
}

/**
 * ajv wants a bound as a number. And it passes over a property named `__proto__`, but not over a
 * pattern that matches it.
 */
export function forAjv(schema: unknown): unknown {
  if (schema instanceof LongInteger) return Number(schema);
  if (Array.isArray(schema)) return schema.map(forAjv);
  if (!isObject(schema)) return schema;
  const copy = mapMembers(schema, (value, keyword) => {
    if (DATA.has(keyword)) return value;
    const isByName = BY_NAME.has(keyword) && isObject(value);
    return isByName ? mapMembers(value, forAjv) : forAjv(value);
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
