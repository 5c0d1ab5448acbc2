/**
 * The types that the checker and the natives must agree on. Each is exported by its home module as
 * if declared there. Nothing changes them once this file has loaded.
 */
import {
  BOOL,
  CLOSED,
  FLOAT,
  listOf,
  named,
  rigidVariable,
  STRING,
  type Constructor,
  type OpaqueDefinition,
  type Type,
  type TypeDefinition,
  type TypeVariable,
  type VariantDefinition,
} from "./types.js";

function variant(
  module: string,
  name: string,
  parameters: TypeVariable[],
  doc: string,
): VariantDefinition {
  return { kind: "variant", module, name, doc, parameters, invariant: new Set(), constructors: [] };
}

function constructor(owner: VariantDefinition, name: string, ...types: Type[]): Constructor {
  const index = owner.constructors.length;
  const fields = types.map((type) => ({ type }));
  const made: Constructor = { kind: "constructor", name, owner, index, fields };
  owner.constructors.push(made);
  return made;
}

const a = rigidVariable("a", 0);
const e = rigidVariable("e", 0);

// `?` relies on the successful constructor being the first of both `Option` and `Result`.
export const OPTION = variant("std/option", "Option", [a], "A value that may be absent.");
export const SOME = constructor(OPTION, "Some", a);
export const NONE = constructor(OPTION, "None");

export const RESULT = variant("std/result", "Result", [a, e], "A value, or why there is none.");
export const OK = constructor(RESULT, "Ok", a);
export const ERR = constructor(RESULT, "Err", e);

export const JSON_VALUE = variant("std/json", "Json", [], "Any JSON value.");
const jsonMember: Type = {
  kind: "record",
  fields: new Map<string, Type>([
    ["key", STRING],
    ["value", named(JSON_VALUE)],
  ]),
  rest: CLOSED,
};
export const JSON_NULL = constructor(JSON_VALUE, "JNull");
export const JSON_BOOL = constructor(JSON_VALUE, "JBool", BOOL);
export const JSON_NUMBER = constructor(JSON_VALUE, "JNumber", FLOAT);
export const JSON_STRING = constructor(JSON_VALUE, "JString", STRING);
export const JSON_ARRAY = constructor(JSON_VALUE, "JArray", listOf(named(JSON_VALUE)));
export const JSON_OBJECT = constructor(JSON_VALUE, "JObject", listOf(jsonMember));

export const MAP: OpaqueDefinition = {
  kind: "opaque",
  module: "std/map",
  name: "Map",
  doc: "An immutable map, kept in key order.",
  parameters: [rigidVariable("k", 0), rigidVariable("v", 0)],
  invariant: new Set(),
};

export const BUILTIN_TYPES: readonly TypeDefinition[] = [OPTION, RESULT, JSON_VALUE, MAP];
