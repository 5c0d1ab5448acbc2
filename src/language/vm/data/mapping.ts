/**
 * The one mapping between types and data, which `toJson`, `fromJson`, `schemaOf`, the copies to and
 * from the host, the journal and batches all follow. None of them looks at a type but through
 * `formOf` and the `Member`s here.
 *
 * docs/calling-models/extraction.md has its JSON as a table. Scripts store what it writes, so it
 * can never change.
 */
import { MAX_JSON_NESTING } from "../../../support/limits.js";
import {
  JSON_NULL,
  JSON_OBJECT,
  JSON_VALUE,
  MAP,
  OPTION,
  SOME,
} from "../../check/builtin-types.js";
import { expand, fieldTypes, recordShape, variantIndex } from "../../check/type-structure.js";
import {
  named,
  UNIT,
  type Constant,
  type Constructor,
  type DeclaredField,
  type NamedType,
  type PrimitiveType,
  type RecordType,
  type Type,
} from "../../check/types.js";
import { nestedTooDeeply } from "../json/values.js";
import type { Meter } from "../meter.js";
import { RecordLayout, type Compound, type List } from "../values.js";

export type Form =
  | { readonly kind: "primitive"; readonly name: PrimitiveType["name"] }
  | { readonly kind: "list" | "option"; readonly element: Type }
  | MapForm
  | { readonly kind: "tuple"; readonly elements: readonly Type[] }
  | { readonly kind: "record"; readonly type: RecordType }
  | VariantForm
  /** `Json`, and types that nothing determined. */
  | { readonly kind: "any" };

export interface MapForm {
  readonly kind: "map";
  readonly key: Type;
  readonly element: Type;
}

/** An `enum` is a variant without fields, written in JSON as a string. */
export interface VariantForm {
  readonly kind: "enum" | "union";
  readonly type: NamedType;
  readonly constructors: readonly Constructor[];
}

/** What the host gave for the unknown fields of an open record is held as `Json`. */
const UNDECLARED_FIELD: Type = named(JSON_VALUE);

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
  if (definition === MAP)
    return { kind: "map", key: type.arguments[0]!, element: type.arguments[1]! };
  if (definition === JSON_VALUE || definition.kind !== "variant") return { kind: "any" };
  const { constructors } = definition;
  return { kind: variantIndex(constructors).isEnum ? "enum" : "union", type, constructors };
}

export function isFloat(form: Form): boolean {
  return form.kind === "primitive" && form.name === "float";
}

/** Whether it is `Json`, rather than a function or a type that nothing determined. */
export function isJson(declared: Type): boolean {
  const type = expand(declared);
  return type.kind === "named" && type.definition === JSON_VALUE;
}

/** A field of a record or of a constructor. */
export interface Member<Key = string> {
  /** What data calls it. */
  readonly key: Key;
  readonly type: Type;
  /** In the `Compound`. */
  readonly position: number;
  readonly doc?: string;
  readonly default?: Constant;
}

/** The members beside the tag: the fields' own names, or else `value`, or `value1`, `value2`, …. */
export function membersOf(constructor: Constructor, type: NamedType): Member[] {
  const { fields } = constructor;
  const names = fields.map(({ name }) => name ?? TAG);
  const areNamed = !names.includes(TAG) && new Set(names).size === names.length;
  return typesOfFields(constructor, type).map((fieldType, position) => {
    const numbered = fields.length === 1 ? "value" : `value${position + 1}`;
    const key = areNamed ? names[position]! : numbered;
    return { key, type: fieldType, position, doc: fields[position]!.doc };
  });
}

export function typesOfFields(constructor: Constructor, type: NamedType): Type[] {
  // Each chunk of a stream comes this way, so a type without arguments is spared substitution.
  if (type.arguments.length === 0) return constructor.fields.map((field) => field.type);
  return fieldTypes(constructor, type);
}

/** Whether data has to give it. */
export function isRequired(member: Pick<Member, "type" | "default">): boolean {
  return !member.default && formOf(member.type).kind !== "option";
}

export function constructorNamed(form: VariantForm, name: unknown): Constructor | undefined {
  return variantIndex(form.constructors).byName.get(name as string);
}

export function mayBeNull(declared: Type): boolean {
  const type = expand(declared);
  return (
    type === UNIT ||
    (type.kind === "named" && (type.definition === OPTION || type.definition === JSON_VALUE))
  );
}

/** How a host sees a variant. An `Option` is its value or null, and is one of these only as `Some` of null. */
export interface HostVariant {
  readonly tag: string;
  readonly values: readonly unknown[];
}

export function isSomeOfNull(data: unknown): boolean {
  const { tag, values } = data as Partial<HostVariant>;
  const isOne = tag === SOME.name && Array.isArray(values) && values.length === 1;
  return isOne && (values[0] ?? null) === null;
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

interface RecordMember extends Member {
  /** Whether every object has the key, as with `__proto__`, so that assigning to it won't do. */
  readonly isInherited: boolean;
}

export interface RecordView {
  /** In the order of their declaration. */
  readonly fields: ReadonlyMap<string, Type>;
  readonly declared: ReadonlyMap<string, DeclaredField>;
  readonly isOpen: boolean;
  readonly layout: RecordLayout;
  /** `fields`, with their places in `layout`. */
  readonly members: readonly RecordMember[];
}

/** What converting needs to know of each record type, worked out once. */
export class RecordTypes {
  private readonly views = new WeakMap<RecordType, RecordView>();

  view(type: RecordType): RecordView {
    let view = this.views.get(type);
    if (!view) {
      const { fields, end } = recordShape(type);
      const declared = end.kind === "closed" ? end.declared : new Map<string, DeclaredField>();
      const layout = new RecordLayout(fields.keys());
      const members = membersIn(layout, { fields, declared }, [...fields.keys()]);
      view = { fields, declared, isOpen: end.kind !== "closed", layout, members };
      this.views.set(type, view);
    }
    return view;
  }
}

/** An open record has the fields of its own layout, whatever its type declares. */
export function membersIn(
  layout: RecordLayout,
  { fields, declared }: Pick<RecordView, "fields" | "declared">,
  keys = layout.names,
): RecordMember[] {
  return keys.map((key) => ({
    key,
    type: fields.get(key) ?? UNDECLARED_FIELD,
    position: layout.positions.get(key)!,
    doc: declared.get(key)?.doc,
    default: declared.get(key)?.default,
    isInherited: key in Object.prototype,
  }));
}
