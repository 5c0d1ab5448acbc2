/** The few changes that a schema needs when the provider reads it but does not enforce it. */
import { asArray, isObject, type JsonObject } from "../../data/json/read.js";
import type { Pausable } from "../../support/work.js";
import { mapPausing } from "./effort.js";
import { ANNOTATIONS, BOOKKEEPING } from "./keywords.js";
import { hasObjectRoot } from "./misfit.js";
import { fragmentOf, refuseOwnScope, resolve } from "./references.js";
import { closedObject } from "./write-shape.js";

export const WRAPPER_KEY = "value";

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
export function withRootInlined(root: JsonObject): JsonObject {
  const { $ref, ...others } = root;
  const isHarmless = (key: string): boolean => BOOKKEEPING.has(key) || ANNOTATIONS.has(key);
  if (typeof $ref !== "string" || !Object.keys(others).every(isHarmless)) return root;
  const { target } = resolve($ref, root);
  return isObject(target) && hasObjectRoot(target) ? { ...target, ...others } : root;
}

/** Makes the schema the one property of an object. References follow it there. */
export function* wrapped(root: JsonObject): Pausable<JsonObject> {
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
export function* withPlainItems(root: JsonObject): Pausable<JsonObject> {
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

/** Changes each schema, outermost first. Data, such as what `const` holds, is left alone. */
function* mapSchemas(
  root: JsonObject,
  change: (schema: JsonObject) => JsonObject,
): Pausable<JsonObject> {
  function* inner(value: unknown): Pausable<unknown> {
    yield;
    if (Array.isArray(value)) return yield* mapPausing(value, inner);
    return isObject(value) ? yield* mapSchemas(value, change) : value;
  }
  return yield* mapValues(change(root), function* (value, keyword) {
    if (HOLDS_NAMED_SCHEMAS.has(keyword) && isObject(value)) return yield* mapValues(value, inner);
    return HOLDS_SCHEMAS.has(keyword) ? yield* inner(value) : value;
  });
}

function* mapValues(
  object: JsonObject,
  change: (value: unknown, key: string) => Pausable<unknown>,
): Pausable<JsonObject> {
  const entries = Object.entries(object);
  for (const entry of entries) entry[1] = yield* change(entry[1], entry[0]);
  return Object.fromEntries(entries);
}
