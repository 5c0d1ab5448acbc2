/** Words what ajv finds wrong with a manifest's data, each time with a fix. */
import { isSecretName } from "../data/secrets/rule.js";
import { misfitsIn } from "../data/shapes.js";
import { nearestName } from "../support/words.js";
import { formatAssignment, formatToml, isTable, quoteKey, valueAt } from "./document.js";
import type { KeyPath, ManifestDocument } from "./document.js";
import { maskKeyLikeWords } from "./masked-text.js";
import type { Schema, SchemaType } from "./schema-types.js";
import { manifestSchema, type ManifestData } from "./schema.js";
import validateManifest from "./schema.js?manifestSchema.thorough.validator";

const TYPE_NAMES: Readonly<Record<SchemaType, string>> = {
  string: "a string",
  integer: "a whole number",
  number: "a number",
  boolean: "true or false",
  array: "an array",
  object: "a table",
};

/** Reports what doesn't fit the schema, and returns the rest. */
export function validate(document: ManifestDocument): ManifestData {
  const data = knownPart(document, [], document.data, manifestSchema);
  for (const { path, keyword } of misfitsIn(data, validateManifest)) {
    if (keyword === "required") requireKey(document, path);
    else if (path.length === 0 || remove(data, path)) reportValue(document, path, keyword);
  }
  return isTable(data) ? data : {};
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

/** A copy without the keys that the schema doesn't name. They are allowed, with a warning. */
function knownPart(
  document: ManifestDocument,
  path: KeyPath,
  value: unknown,
  schema: Schema,
): unknown {
  const { items, properties, additionalProperties } = schema;
  if (Array.isArray(value) && items) {
    return Array.from(value, (item, index) => knownPart(document, [...path, index], item, items));
  }
  // To ajv, a date or a `Map` would be a table.
  if (!isTable(value) || !(properties ?? additionalProperties)) {
    return typeof value === "object" ? null : value;
  }
  const entries: [string, unknown][] = [];
  for (const [key, member] of Object.entries(value)) {
    if (member === undefined) continue;
    const inner = schemaOfKey(schema, key);
    if (inner) entries.push([key, knownPart(document, [...path, key], member, inner)]);
    else reportUnknownKey(document, path, key, member, schema);
  }
  return Object.fromEntries(entries);
}

/** Gives false if the value is gone already, as one value may fail several keywords. */
function remove(data: unknown, path: KeyPath): boolean {
  const owner = valueAt(data, path.slice(0, -1)) as object;
  return Object.hasOwn(owner, path.at(-1)!) && Reflect.deleteProperty(owner, path.at(-1)!);
}

function reportValue(document: ManifestDocument, path: KeyPath, keyword: string): void {
  const schema = schemaAt(path)!;
  const value = valueAt(document.data, path);
  document.error(path, {
    code: "manifest-value",
    message: `${quoteKey(path)} must be ${expectation(keyword, value, schema)}`,
    note: schema.description,
    help: fixFor(path, value, schema),
  });
}

/** Completes "… must be". */
function expectation(keyword: string, value: unknown, schema: Schema): string | undefined {
  switch (keyword) {
    case "type": {
      const names = [schema.type].flat().map((type) => TYPE_NAMES[type]);
      return `${names.join(" or ")}, not ${describe(value)}`;
    }
    case "enum": {
      const choices = schema.enum!.map(formatToml).join(", ");
      const wanted = schema.enum!.length > 1 ? `one of ${choices}` : choices;
      return `${wanted}, not ${maskKeyLikeWords(formatToml(value))}`;
    }
    case "minLength":
      return "a string that is not empty";
    case "minimum":
      return `at least ${schema.minimum}`;
    case "maximum":
      return `at most ${schema.maximum}`;
    default:
      return schema["x-expected"];
  }
}

function describe(value: unknown): string {
  if (value === null || value === undefined || typeof value === "boolean") return String(value);
  if (typeof value === "number") return Number.isInteger(value) ? TYPE_NAMES.number : String(value);
  if (typeof value === "string") return TYPE_NAMES.string;
  if (value instanceof Date) return "a date";
  if (Array.isArray(value)) return TYPE_NAMES.array;
  return isTable(value) ? TYPE_NAMES.object : `a JavaScript ${typeof value}`;
}

function fixFor(path: KeyPath, value: unknown, schema: Schema): string {
  const key = path.at(-1);
  const write = (example: unknown): string =>
    `\`${typeof key === "string" ? formatAssignment(key, example) : formatToml(example)}\``;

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
