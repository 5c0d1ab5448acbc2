/** Reads data into a value of a type. Each kind of data says only how it spells each form. */
import type { Fault } from "../../../support/fault.js";
import { MAX_JSON_NESTING } from "../../../support/limits.js";
import type { PrimitiveType, Type } from "../../check/types.js";
import { constantValue } from "../constant.js";
import type { Meter } from "../meter.js";
import { floatList } from "../packed.js";
import { Conversion, PARTS_PER_YIELD, type Level } from "../pieces.js";
import { compoundBytes, CONS_BYTES } from "../sizes.js";
import { Compound, Cons, makeCompound, NOTHING, some, TUPLE } from "../values.js";
import type { Shape, Value } from "../values.js";
import { formOf, isFloat } from "./mapping.js";
import type { Form, MapForm, Member, RecordTypes, RecordView, VariantForm } from "./mapping.js";

export type Key = string | number;

/** Data that holds itself is endlessly deep. Looking for that begins below the depth of most. */
const USUAL_DEPTH = 8;

/** Where a part is in the data. The whole has no place. */
export interface DataPlace {
  readonly parent: DataPlace | undefined;
  readonly key: Key;
  readonly depth: number;
  /** A container on the way here. It is renewed whenever the depth has doubled, so a cycle meets it. */
  readonly landmark: unknown;
}

export function pathTo(place: DataPlace | undefined): Key[] {
  const keys: Key[] = [];
  for (let each = place; each; each = each.parent) keys.push(each.key);
  return keys.reverse();
}

/** A method that may give `undefined` does so for data of another form. */
export abstract class Reader<Data> extends Conversion<Value> {
  constructor(
    private readonly data: Data,
    private readonly type: Type,
    private readonly records: RecordTypes,
    meter: Meter,
  ) {
    super(meter);
  }

  protected abstract primitive(data: Data, name: PrimitiveType["name"]): Value | undefined;
  protected abstract itemsOf(data: Data, areFloats: boolean): ArrayLike<Data> | undefined;
  protected abstract isNone(data: Data): boolean;
  /** What is inside an `Option` that is not `None`. */
  protected abstract contentOf(data: Data, element: Type): Data;
  protected abstract json(data: Data, type: Type, place?: DataPlace): Value | undefined;
  protected abstract map(data: Data, form: MapForm, place?: DataPlace): Value | undefined;
  protected abstract record(data: Data, view: RecordView, place?: DataPlace): Value | undefined;
  protected abstract variant(data: Data, form: VariantForm, place?: DataPlace): Value;
  /** For a member that is not given, and has no default. */
  protected abstract absent(member: Member<Key>, place?: DataPlace): Value;
  protected abstract mismatch(data: Data, type: Type, place?: DataPlace): never;
  protected abstract tooDeep(): Fault;

  protected begin(): Value {
    return this.read(this.data, this.type, undefined);
  }

  protected read(data: Data, type: Type, place: DataPlace | undefined, form = formOf(type)): Value {
    this.meter.step(1);
    const value = this.tryToRead(data, type, place, form);
    return value === undefined ? this.mismatch(data, type, place) : value;
  }

  protected child(
    parent: DataPlace | undefined,
    key: Key,
    data: Data,
    type: Type,
    form?: Form,
  ): Value {
    return this.read(data, type, this.placeOf(parent, key, data), form);
  }

  protected placeOf(parent: DataPlace | undefined, key: Key, data: Data): DataPlace {
    const depth = (parent?.depth ?? 0) + 1;
    let landmark = parent?.landmark;
    if (depth > USUAL_DEPTH) {
      if (depth > MAX_JSON_NESTING || (landmark && landmark === data)) throw this.tooDeep();
      const hasDoubled = (depth & (depth - 1)) === 0;
      if (hasDoubled && typeof data === "object") landmark = data;
    }
    return { parent, key, depth, landmark };
  }

  private tryToRead(
    data: Data,
    type: Type,
    place: DataPlace | undefined,
    form: Form,
  ): Value | undefined {
    switch (form.kind) {
      case "any":
        return this.json(data, type, place);
      case "primitive":
        return this.primitive(data, form.name);
      case "option":
        return this.isNone(data) ? NOTHING : this.option(data, form.element, place);
      case "list":
        return this.list(data, form.element, place);
      case "tuple":
        return this.positional(TUPLE, data, form.elements, place);
      case "map":
        return this.map(data, form, place);
      case "record":
        return this.record(data, this.records.view(form.type), place);
      case "enum":
      case "union":
        return this.variant(data, form, place);
    }
  }

  private option(data: Data, element: Type, place: DataPlace | undefined): Value {
    this.meter.allocate(compoundBytes(1));
    const content = this.contentOf(data, element);
    if (element.kind === "primitive") return some(this.read(content, element, place));
    return this.enter(this.nestedSome(content, element, place));
  }

  private *nestedSome(content: Data, element: Type, place: DataPlace | undefined): Level<Value> {
    return some(yield this.read(content, element, place));
  }

  private list(data: Data, element: Type, place: DataPlace | undefined): Value | undefined {
    const form = formOf(element);
    const areFloats = isFloat(form);
    const items = this.itemsOf(data, areFloats);
    if (!items) return undefined;
    if (items.length === 0) return null;
    if (!areFloats) return this.enter(this.cells(items, element, form, place));
    return floatList(this.meter, items.length, (index) => {
      const item = items[index] as Data;
      return (this.primitive(item, "float") ?? this.child(place, index, item, element)) as number;
    });
  }

  private *cells(items: ArrayLike<Data>, type: Type, form: Form, place?: DataPlace): Level<Value> {
    const { length } = items;
    this.meter.allocate(CONS_BYTES * length);
    const before = new Cons(null, null);
    for (let index = 0, last = before; index < length; index++) {
      const element = this.child(place, index, items[index] as Data, type, form) ?? (yield null);
      if ((index + 1) % PARTS_PER_YIELD === 0) yield;
      last = last.tail = new Cons(element, null);
    }
    return before.tail;
  }

  /** A tuple or a variant, from an array of its fields. */
  protected positional(
    shape: Shape,
    data: Data,
    types: readonly Type[],
    place: DataPlace | undefined,
  ): Value | undefined {
    const items = this.itemsOf(data, false);
    if (items?.length !== types.length) return undefined;
    const members = types.map((type, position) => ({ key: position, type, position }));
    return this.compound(shape, members, (key) => items[key], place);
  }

  protected compound<MemberKey extends Key>(
    shape: Shape,
    members: readonly Member<MemberKey>[],
    given: (key: MemberKey) => Data | undefined,
    place: DataPlace | undefined,
  ): Value {
    this.meter.allocate(compoundBytes(members.length));
    if (members.length === 0) return new Compound(shape);
    return this.enter(this.fields(shape, members, given, place));
  }

  private *fields<MemberKey extends Key>(
    shape: Shape,
    members: readonly Member<MemberKey>[],
    given: (key: MemberKey) => Data | undefined,
    place: DataPlace | undefined,
  ): Level<Value> {
    const values = new Array<Value>(members.length);
    for (let index = 0; index < members.length; index++) {
      const member = members[index]!;
      const { key, type, position } = member;
      const data = given(key);
      if (data !== undefined) values[position] = this.child(place, key, data, type) ?? (yield null);
      else if (member.default) values[position] = constantValue(member.default) as Value;
      else values[position] = this.absent(member, place);
    }
    return makeCompound(shape, values);
  }
}
