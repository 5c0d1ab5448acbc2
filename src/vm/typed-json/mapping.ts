/**
 * The one mapping between types and JSON, which `toJson`, `fromJson` and `schemaOf` all follow.
 * docs/extraction.md has it as a table. Scripts store what it writes, so it can never change.
 */
import { JSON_NULL, JSON_OBJECT, JSON_VALUE, MAP, OPTION } from "../../check/builtin-types.js";
import { expand, fieldTypes } from "../../check/type-structure.js";
import {
  UNIT,
  type Constructor,
  type NamedType,
  type PrimitiveType,
  type RecordType,
  type Type,
} from "../../check/types.js";
import { variantIndex } from "../../check/variant-index.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import { nestedTooDeeply } from "../json/values.js";
import type { Meter } from "../meter.js";
import type { Compound, List } from "../values.js";

export type Form =
  | { readonly kind: "primitive"; readonly name: PrimitiveType["name"] }
  | { readonly kind: "list" | "map" | "option"; readonly element: Type }
  | { readonly kind: "tuple"; readonly elements: readonly Type[] }
  | { readonly kind: "record"; readonly type: RecordType }
  /** An `enum` is a variant without fields, written as a string. */
  | {
      readonly kind: "enum" | "union";
      readonly type: NamedType;
      readonly constructors: readonly Constructor[];
    }
  /** `Json`, and types that nothing determined. */
  | { readonly kind: "any" };

/** The member of a union's object that names the constructor. */
export const TAG = "tag";

/** `Some(x)` is `x`, unless that is null: then it is `{"Some": null}`, and so on outwards. */
export const SOME_KEY = "Some";

export function formOf(declared: Type): Form {
  const type = expand(declared);
  switch (type.kind) {
    case "primitive":
    case "list":
    case "tuple":
      return type;
    case "record":
      return { kind: "record", type };
    case "named":
      return formOfNamed(type);
    default:
      return { kind: "any" };
  }
}

function formOfNamed(type: NamedType): Form {
  const { definition } = type;
  if (definition === OPTION) return { kind: "option", element: type.arguments[0]! };
  if (definition === MAP) return { kind: "map", element: type.arguments[1]! };
  if (definition === JSON_VALUE || definition.kind !== "variant") return { kind: "any" };
  const { constructors } = definition;
  return { kind: variantIndex(constructors).isEnum ? "enum" : "union", type, constructors };
}

export interface Member {
  readonly key: string;
  readonly type: Type;
  readonly doc?: string;
}

/** The members beside the tag: the fields' own names, or else `value`, or `value1`, `value2`, …. */
export function membersOf(constructor: Constructor, type: NamedType): Member[] {
  const { fields } = constructor;
  const names = fields.map(({ name }) => name ?? TAG);
  const areNamed = !names.includes(TAG) && new Set(names).size === names.length;
  return fieldTypes(constructor, type).map((fieldType, index) => {
    const position = fields.length === 1 ? "value" : `value${index + 1}`;
    return { key: areNamed ? names[index]! : position, type: fieldType, doc: fields[index]!.doc };
  });
}

export function mayBeNull(declared: Type): boolean {
  const type = expand(declared);
  return (
    type === UNIT ||
    (type.kind === "named" && (type.definition === OPTION || type.definition === JSON_VALUE))
  );
}

/** The value of `{"Some": value}`. */
export function unwrapSome(json: Compound): Compound | undefined {
  const members = json.shape === JSON_OBJECT ? (json.first as List) : null;
  const member = members?.tail === null ? (members.head as Compound) : undefined;
  return member?.first === SOME_KEY ? (member.second as Compound) : undefined;
}

/** Null, in any number of `{"Some": …}`. */
export function isWrappedNull(json: Compound, meter: Meter): boolean {
  let inner = json;
  for (let next = unwrapSome(inner), depth = 1; next; next = unwrapSome(inner), depth++) {
    if (depth > MAX_JSON_NESTING) throw nestedTooDeeply();
    meter.step(1);
    inner = next;
  }
  return inner.shape === JSON_NULL;
}
