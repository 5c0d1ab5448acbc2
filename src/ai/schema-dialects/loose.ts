/** The few changes that a schema needs when the provider reads it but does not enforce it. */
import { asArray, isObject, type JsonObject } from "../../data/json/read.js";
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
export function wrapped(root: JsonObject): JsonObject {
  const moved = mapSchemas(root, (schema) => {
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
export function withPlainItems(root: JsonObject): JsonObject {
  let isChanged = false;
  const result = mapSchemas(root, (schema) => {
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
function mapSchemas(root: JsonObject, change: (schema: JsonObject) => JsonObject): JsonObject {
  const inner = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(inner);
    return isObject(value) ? mapSchemas(value, change) : value;
  };
  return mapValues(change(root), (value, keyword) => {
    if (HOLDS_NAMED_SCHEMAS.has(keyword) && isObject(value)) return mapValues(value, inner);
    return HOLDS_SCHEMAS.has(keyword) ? inner(value) : value;
  });
}

function mapValues(
  object: JsonObject,
  change: (value: unknown, key: string) => unknown,
): JsonObject {
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => [key, change(value, key)]),
  );
}
