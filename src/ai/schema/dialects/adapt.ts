/**
 * Fits a JSON Schema to what a provider takes. A schema that fits is sent as it is. Any other is
 * read into a `SchemaShape` and written out in the provider's subset; failing that it is sent without
 * enforcement where the provider allows, and otherwise left to the prompt.
 */
import { asArray, isObject, type JsonObject } from "../../../data/json/read.js";
import { readModelJson } from "../../../data/json/tolerant.js";
import { parseWhole, writeTree, type JsonTree } from "../../../data/json/tree.js";
import type { Pausable, Work } from "../../../support/work.js";
import { AIError } from "../../model/error.js";
import type { JsonSchema } from "../../model/request.js";
import {
  ANNOTATIONS,
  BOOKKEEPING,
  fragmentOf,
  readShape,
  refuseOwnScope,
  resolveReference,
} from "./read-shape.js";
import { hasExactly, RepeatedKey, Reshaping, toOriginal, toSent } from "./reshaping.js";
import { Alternatives, Effort, Inexpressible, isWalkable, mapPausing } from "./shape.js";
import type { SchemaShape } from "./shape.js";
import { hasObjectRoot, misfitOf, type Subset } from "./subset.js";
import { closedObject, writeShape } from "./write-shape.js";

/** A vendor's subset, and what it does with a schema outside it. */
export interface SchemaDialect extends Subset {
  /** Whether a response schema that can't be rewritten is still read, though not enforced. */
  readonly readsAnyResponse: boolean;
  readonly tools: "rewritten" | "strict if they fit" | "unenforced";
}

/** A `loose response` is for a server that speaks the dialect's protocol, but takes any schema. */
type SchemaUse = "response" | "loose response" | "tool";

type Adaptation = NativeSchema | { readonly mode: "prompt"; readonly reason: string };

export interface NativeSchema {
  readonly mode: "native";
  readonly schema: JsonObject;
  /** The value for the protocol's `strict` field, where it has one. */
  readonly strict: boolean;
  /** Whether a value may have another form under `schema` than under the original. */
  readonly reshapes: boolean;
  /**
   * Maps a reply that fits `schema` to the original's form. Text in another form is returned as
   * it is, for validation to judge. Throws `SchemaValidation` rather than lose a repeated key.
   */
  readonly restore: (text: string, work: Work) => Pausable<string>;
  /** The same for a value that has been read, if any value can change. Throws `RepeatedKey`. */
  readonly restoreValue: Mapping["restore"] | undefined;
  /** The other way, as for the arguments of earlier calls in a history. */
  readonly forward: (json: string, work: Work) => Pausable<string>;
}

/**
 * Without a dialect, the server takes any schema, as Ollama does. What rewriting adds to the
 * schema's size stays charged to `work`.
 */
export function* adaptSchema(
  schema: JsonSchema,
  dialect: SchemaDialect | undefined,
  use: SchemaUse,
  work: Work,
): Pausable<Adaptation> {
  if (schema === false) return { mode: "prompt", reason: "no value fits the schema" };
  if (!isWalkable(schema)) {
    return { mode: "prompt", reason: "the schema is too large or too deeply nested" };
  }
  const root = schema === true ? {} : schema;
  if (use === "tool") {
    return yield* attempt(work, (part) => forTool(withRootInlined(root), dialect, part));
  }
  if (!dialect) return native(root, false);
  if (use === "loose response") return native(root, yield* fitsAsItIs(root, dialect));
  const strict = yield* attempt(work, (part) => inSubset(root, dialect, part));
  if (strict.mode === "native" || !dialect.readsAnyResponse) return strict;
  return yield* attempt(work, function* () {
    return yield* unenforced(yield* withPlainItems(withRootInlined(root)));
  });
}

/** Every provider takes a tool's schema without enforcing it, so its arguments keep their form. */
function* forTool(
  parameters: JsonObject,
  dialect: SchemaDialect | undefined,
  work: Work,
): Pausable<Adaptation> {
  const types = [parameters.type ?? "object"].flat();
  if (!types.includes("object")) {
    // Arguments are always an object, so these stay in their wrapper.
    return yield* forTool(yield* wrapped(parameters), dialect, work);
  }
  let schema = parameters.type === "object" ? parameters : { ...parameters, type: "object" };
  if (!dialect) return yield* unenforced(schema);
  if (dialect.tools === "rewritten") {
    const subset = { ...dialect, needsObjectRoot: true };
    const fitted = yield* attempt(work, (part) => inSubset(schema, subset, part));
    return fitted.mode === "native" ? { ...fitted, strict: false } : yield* unenforced(schema);
  }
  if (dialect.tools === "strict if they fit") {
    if (hasObjectRoot(schema) && schema.properties === undefined) {
      schema = { ...schema, properties: {} };
    }
    if (yield* fitsAsItIs(schema, dialect)) return native(schema, true);
  }
  return yield* unenforced(yield* withPlainItems(schema));
}

function* fitsAsItIs(schema: JsonObject, subset: Subset): Pausable<boolean> {
  return (yield* misfitOf(schema, subset)) === undefined;
}

function* inSubset(schema: JsonObject, subset: Subset, work: Work): Pausable<NativeSchema> {
  if (yield* fitsAsItIs(schema, subset)) return native(schema, true);

  const effort = new Effort(schema, work);
  const shape = withoutIndirection(yield* readShape(schema, effort), effort);
  const needsWrapper = subset.needsObjectRoot && !isWrittenAsObject(shape, subset);
  const fields = new Map([[WRAPPER_KEY, { shape, isRequired: true }]]);
  const reshaping = new Reshaping(subset, effort);
  const sent = yield* writeShape(
    needsWrapper ? { kind: "record", fields } : shape,
    subset,
    reshaping,
  );
  const misfit = yield* misfitOf(sent, subset);
  if (misfit !== undefined) throw new Inexpressible(misfit);

  const inner: Mapping | undefined = reshaping.changes(shape)
    ? {
        restore: (value, reader) => toOriginal(value, shape, reshaping, reader),
        forward: (value) => toSent(value, shape, reshaping),
      }
    : undefined;
  return native(sent, true, needsWrapper ? inWrapper(inner) : inner);
}

/** A root that only refers to an object needs no wrapper. */
function withoutIndirection(shape: SchemaShape, effort: Effort): SchemaShape {
  const [only, other] = new Alternatives(effort).of(shape);
  if (only === undefined || other !== undefined) return shape;
  return { ...only, description: shape.description ?? only.description };
}

function isWrittenAsObject({ kind }: SchemaShape, { isClosed }: Subset): boolean {
  return kind === "record" || kind === (isClosed ? "tuple" : "map");
}

function* unenforced(schema: JsonObject): Pausable<NativeSchema> {
  return hasObjectRoot(schema)
    ? native(schema, false)
    : native(yield* wrapped(schema), false, inWrapper());
}

interface Mapping {
  readonly restore: (value: JsonTree, work: Work) => Pausable<JsonTree>;
  readonly forward: (value: JsonTree) => JsonTree;
}

function inWrapper(inner?: Mapping): Mapping {
  return {
    *restore(value, work) {
      if (!hasExactly(value, [WRAPPER_KEY])) return value;
      const content = value.get(WRAPPER_KEY)!;
      return inner ? yield* inner.restore(content, work) : content;
    },
    forward: (value) => new Map([[WRAPPER_KEY, inner ? inner.forward(value) : value]]),
  };
}

function native(schema: JsonObject, strict: boolean, mapping?: Mapping): NativeSchema {
  return {
    mode: "native",
    schema,
    strict,
    reshapes: mapping !== undefined,
    *restore(text, work) {
      return mapping ? yield* restoreIn(text, mapping, work) : text;
    },
    restoreValue: mapping?.restore,
    *forward(json, work) {
      return mapping ? yield* forwardIn(json, mapping, work) : json;
    },
  };
}

function* forwardIn(json: string, mapping: Mapping, work: Work): Pausable<string> {
  const reader = work.part();
  const parsed = yield* parseWhole(json, reader);
  const text = parsed.ok ? yield* writeTree(mapping.forward(parsed.tree), work) : json;
  reader.end();
  return text;
}

/** A fence or prose around the value stays, for whoever reads the reply to report. */
function* restoreIn(text: string, mapping: Mapping, work: Work): Pausable<string> {
  const refuse = (message: string): AIError =>
    new AIError("SchemaValidation", message, { raw: text });
  const reader = work.part();
  try {
    const reading = yield* readModelJson(text, reader);
    if (!reading.ok && reading.problem === "duplicate_key") throw refuse(reading.message);
    if (!reading.ok) return text;
    const [before, after, more] = text.split(reading.json, 3);
    if (after === undefined || more !== undefined) return text;
    const restored = yield* mapping.restore(reading.tree, reader);
    return restored === reading.tree ? text : before + (yield* writeTree(restored, work)) + after;
  } catch (error) {
    if (!(error instanceof RepeatedKey)) throw error;
    throw refuse(`the reply doesn't fit the schema: ${error.message}`);
  } finally {
    reader.end();
  }
}

function* attempt(work: Work, adapt: (work: Work) => Pausable<Adaptation>): Pausable<Adaptation> {
  const part = work.part();
  try {
    return yield* adapt(part);
  } catch (error) {
    part.end();
    if (error instanceof Inexpressible) return { mode: "prompt", reason: error.message };
    throw error;
  }
}

// The few changes that a schema needs when the provider reads it but does not enforce it.

const WRAPPER_KEY = "value";

const HOLDS_SCHEMAS = new Set([
  ...["allOf", "anyOf", "oneOf", "not", "if", "then", "else", "contains", "propertyNames"],
  ...["items", "prefixItems", "additionalItems", "unevaluatedItems"],
  ...["additionalProperties", "unevaluatedProperties"],
]);
const HOLDS_NAMED_SCHEMAS = new Set([
  ...["properties", "patternProperties", "dependentSchemas", "dependencies"],
  ...["$defs", "definitions"],
]);

/** Schema generators often give a root that only refers to its definition. */
function withRootInlined(root: JsonObject): JsonObject {
  const { $ref, ...others } = root;
  const isHarmless = (key: string): boolean => BOOKKEEPING.has(key) || ANNOTATIONS.has(key);
  if (typeof $ref !== "string" || !Object.keys(others).every(isHarmless)) return root;
  const { target } = resolveReference($ref, root);
  return isObject(target) && hasObjectRoot(target) ? { ...target, ...others } : root;
}

/** Makes the schema the one property of an object. References follow it there. */
function* wrapped(root: JsonObject): Pausable<JsonObject> {
  const moved = yield* mapSchemas(root, (schema) => {
    refuseOwnScope(schema, root);
    const fragment = typeof schema.$ref === "string" && fragmentOf(schema.$ref, root);
    if (!fragment) return schema;
    const stays = /^#(?:[^/]|\/(?:\$|%24)defs\/|\/definitions\/)/.test(fragment);
    return {
      ...schema,
      $ref: stays ? fragment : `#/properties/${WRAPPER_KEY}${fragment.slice(1)}`,
    };
  });
  const staysOnTop = ([key]: [string, unknown]): boolean =>
    ["$schema", "$id", "$defs", "definitions"].includes(key);
  const entries = Object.entries(moved);
  const inner = Object.fromEntries(entries.filter((entry) => !staysOnTop(entry)));
  return {
    ...closedObject([[WRAPPER_KEY, inner]]),
    ...Object.fromEntries(entries.filter(staysOnTop)),
  };
}

/** OpenAI wants an object under each array's `items`, and Anthropic refuses draft 7's tuples. */
function* withPlainItems(root: JsonObject): Pausable<JsonObject> {
  let isChanged = false;
  const result = yield* mapSchemas(root, (schema) => {
    const isArray = [schema.type].flat().includes("array") || Array.isArray(schema.items);
    if (!isArray || isObject(schema.items)) return schema;
    isChanged = true;
    const { items, additionalItems, ...others } = schema;
    const prefix = asArray(Array.isArray(items) ? items : schema.prefixItems);
    const rest = Array.isArray(items) ? additionalItems : items;
    return {
      ...(rest === false && { maxItems: prefix.length }),
      ...others,
      ...(prefix.length > 0 && { prefixItems: prefix }),
      items: isObject(rest) ? rest : {},
    };
  });
  return isChanged ? result : root;
}

type SchemaChange = (schema: JsonObject) => JsonObject;

/** Changes each schema, outermost first. Data, such as what `const` holds, is left alone. */
function mapSchemas(root: JsonObject, change: SchemaChange): Pausable<JsonObject> {
  return mapValues(change(root), (value, keyword) => mapKeyword(value, keyword, change));
}

// These are not nested, as V8 makes a lasting prototype for each closure of a generator function.
function* mapKeyword(value: unknown, keyword: string, change: SchemaChange): Pausable<unknown> {
  if (HOLDS_NAMED_SCHEMAS.has(keyword) && isObject(value)) {
    return yield* mapValues(value, (each) => mapWithin(each, change));
  }
  return HOLDS_SCHEMAS.has(keyword) ? yield* mapWithin(value, change) : value;
}

function* mapWithin(value: unknown, change: SchemaChange): Pausable<unknown> {
  yield;
  if (Array.isArray(value)) return yield* mapPausing(value, (each) => mapWithin(each, change));
  return isObject(value) ? yield* mapSchemas(value, change) : value;
}

function* mapValues(
  object: JsonObject,
  change: (value: unknown, key: string) => Pausable<unknown>,
): Pausable<JsonObject> {
  const entries = Object.entries(object);
  for (const entry of entries) entry[1] = yield* change(entry[1], entry[0]);
  return Object.fromEntries(entries);
}
