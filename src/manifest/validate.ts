import { isSecretName } from "../data/secrets/rule.js";
import { nearestName } from "../support/spelling.js";
import type { ManifestDocument } from "./document.js";
import { maskKeyLikeWords } from "./masked-text.js";
import type { Schema, SchemaType } from "./schema-types.js";
import { manifestSchema, type ManifestData } from "./schema.js";
import { formatAssignment, formatValue, isTable, quoteKey, type KeyPath } from "./toml-values.js";

// The schema is walked here because loading ajv and compiling the schema would be most of a short
// script's start-up time. A test holds the two to the same verdicts.

const TYPES: Readonly<Record<SchemaType, { name: string; fits: (value: unknown) => boolean }>> = {
  string: { name: "a string", fits: (value) => typeof value === "string" },
  integer: { name: "a whole number", fits: Number.isInteger },
  number: { name: "a number", fits: Number.isFinite },
  boolean: { name: "true or false", fits: (value) => typeof value === "boolean" },
  array: { name: "an array", fits: Array.isArray },
  object: { name: "a table", fits: isTable },
};

/** Reports what doesn't fit the schema, and returns the rest. */
export function validate(document: ManifestDocument): ManifestData {
  return validValue(document, [], document.data, manifestSchema) ?? {};
}

/** Reports a key that its table needs, if it wasn't written. `reason` says when it is needed. */
export function requireKey(document: ManifestDocument, path: KeyPath, reason = ""): void {
  if (document.has(path)) return;
  const key = String(path.at(-1));
  const schema = schemaAt(path);
  document.error(path.slice(0, -1), {
    code: "manifest-missing-key",
    message: `${quoteKey(path.slice(0, -1))} has no \`${key}\`${reason && `, which ${reason} needs`}`,
    at: "key",
    note: schema?.description,
    help: `add \`${formatAssignment(key, schema?.examples?.[0] ?? schema?.enum?.[0])}\``,
  });
}

function schemaAt(path: KeyPath): Schema | undefined {
  return path.reduce<Schema | undefined>(
    (schema, key) => (typeof key === "number" ? schema?.items : schema && schemaOfKey(schema, key)),
    manifestSchema,
  );
}

function schemaOfKey(
  { properties = {}, additionalProperties }: Schema,
  key: string,
): Schema | undefined {
  return Object.hasOwn(properties, key) ? properties[key] : additionalProperties;
}

function validValue(
  document: ManifestDocument,
  path: KeyPath,
  value: unknown,
  schema: Schema,
): NonNullable<unknown> | undefined {
  const expected = unmetExpectation(value, schema);
  if (expected !== undefined) {
    document.error(path, {
      code: "manifest-value",
      message: `${quoteKey(path)} must be ${expected}`,
      note: schema.description,
      help: fixFor(path, value, schema),
    });
    return undefined;
  }
  if (Array.isArray(value)) {
    return Array.from(value, (item, index) =>
      validValue(document, [...path, index], item, schema.items!),
    );
  }
  return isTable(value) ? validTable(document, path, value, schema) : value!;
}

function validTable(
  document: ManifestDocument,
  path: KeyPath,
  table: Readonly<Record<string, unknown>>,
  schema: Schema,
): Record<string, unknown> {
  const entries: [string, unknown][] = [];
  for (const [key, value] of Object.entries(table)) {
    if (value === undefined) continue;
    const inner = schemaOfKey(schema, key);
    if (!inner) reportUnknownKey(document, path, key, value, schema);
    const valid = inner && validValue(document, [...path, key], value, inner);
    if (valid !== undefined) entries.push([key, valid]);
  }
  for (const key of schema.required ?? []) requireKey(document, [...path, key]);
  return Object.fromEntries(entries);
}

/** Completes "… must be", if the value itself is wrong. */
function unmetExpectation(value: unknown, schema: Schema): string | undefined {
  const types = [schema.type].flat().map((type) => TYPES[type]);
  if (!types.some(({ fits }) => fits(value))) {
    return `${types.map(({ name }) => name).join(" or ")}, not ${describe(value)}`;
  }
  if (schema.enum && !schema.enum.some((each) => each === value)) {
    const choices = schema.enum.map(formatValue).join(", ");
    const wanted = schema.enum.length > 1 ? `one of ${choices}` : choices;
    return `${wanted}, not ${maskKeyLikeWords(formatValue(value))}`;
  }
  if (typeof value === "string") {
    if (schema.minLength && value === "") return "a string that is not empty";
    if (schema.pattern && !new RegExp(schema.pattern).test(value)) return schema["x-expected"];
  }
  if (typeof value === "number") {
    if (value < (schema.minimum ?? value)) return `at least ${schema.minimum}`;
    if (value > (schema.maximum ?? value)) return `at most ${schema.maximum}`;
  }
  return undefined;
}

function describe(value: unknown): string {
  if (value === null || value === undefined || typeof value === "boolean") return String(value);
  if (typeof value === "number" && !Number.isInteger(value)) return String(value);
  if (value instanceof Date) return "a date";
  const type = (["string", "number", "array", "object"] as const).find((each) =>
    TYPES[each].fits(value),
  );
  return type ? TYPES[type].name : `a JavaScript ${typeof value}`;
}

function fixFor(path: KeyPath, value: unknown, schema: Schema): string {
  const key = path.at(-1);
  const write = (example: unknown): string =>
    `\`${typeof key === "string" ? formatAssignment(key, example) : formatValue(example)}\``;

  const nearest = typeof value === "string" && nearestName(value, (schema.enum ?? []).map(String));
  if (nearest) return `did you mean ${write(nearest)}?`;
  const example = schema.examples?.[0] ?? schema.enum?.[0];
  if (example !== undefined) return `write it like ${write(example)}`;
  if (key === undefined) return "pass an object with the tables of an `aifx.toml`";
  if (schema.type === "string") return "put the value in quotes";
  const name = path.filter((each) => typeof each === "string").join(".");
  return schema.type === "array" || typeof key === "number"
    ? `start each one with the header \`[[${name}]]\`, in double brackets`
    : `put its keys under the header \`[${name}]\``;
}

function reportUnknownKey(
  document: ManifestDocument,
  path: KeyPath,
  key: string,
  value: unknown,
  schema: Schema,
): void {
  const known = Object.keys(schema.properties ?? {});
  const nearest = nearestName(key, known);
  const anotherTools = path.length === 0 && [value].flat().every(isTable);
  if (anotherTools && !nearest) return;

  let help = `remove it; the keys here are ${known.join(", ")}`;
  const meant = nearest ?? soleRelative(key, known);
  if (!nearest && path[0] === "ai_provider" && isSecretName(key)) {
    help =
      'keep a key in an environment variable: `auth = { type = "bearer", env = "MY_API_KEY" }`';
  } else if (meant) help = `did you mean \`${meant}\`?`;
  document.warn([...path, key], {
    code: "manifest-unknown-key",
    message: `unknown key ${quoteKey([...path, key])} is ignored`,
    at: "key",
    help,
  });
}

/** The one known key that this one is short for, or adds words to, as `max_price_usd` does. */
function soleRelative(key: string, known: readonly string[]): string | undefined {
  const [only, other] = known.filter(
    (each) => each.startsWith(key) || `_${key}`.includes(`_${each}`),
  );
  return other === undefined ? only : undefined;
}
