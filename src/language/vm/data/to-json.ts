import { MAX_JSON_NESTING } from "../../../support/limits.js";
import { JSON_ARRAY, JSON_OBJECT } from "../../check/builtin-types.js";
import type { Constructor, Type } from "../../check/types.js";
import { JsonBuilder, nestedTooDeeply, NULL } from "../json/values.js";
import type { Meter } from "../meter.js";
import { Conversion, PARTS_PER_YIELD, type Level } from "../pieces.js";
import { CONS_BYTES } from "../sizes.js";
import { Cons, MapCursor, recordField } from "../values.js";
import type { Compound, List, MapValue, Value } from "../values.js";
import { formOf, isFloat, isWrappedNull, mayBeNull, membersOf, SOME_KEY, TAG } from "./mapping.js";
import type { Form, Member, RecordTypes } from "./mapping.js";

export class ToJson extends Conversion<Compound> {
  private readonly json: JsonBuilder;

  /** `floats` receives the numbers whose type is `float`, which JSON itself doesn't show. */
  constructor(
    private readonly value: Value,
    private readonly type: Type,
    private readonly records: RecordTypes,
    meter: Meter,
    private readonly floats?: Set<Compound>,
  ) {
    super(meter);
    this.json = new JsonBuilder(meter);
  }

  protected begin(): Compound {
    return this.write(this.value, formOf(this.type), 0);
  }

  private write(value: Value, form: Form, depth: number): Compound {
    if (depth > MAX_JSON_NESTING) throw nestedTooDeeply();
    if (typeof value !== "object") {
      const scalar = this.json.scalar(value);
      if (isFloat(form)) this.floats?.add(scalar);
      return scalar;
    }
    this.meter.step(1);
    this.meter.allocate(CONS_BYTES);
    const compound = value as Compound;
    switch (form.kind) {
      case "primitive":
        return NULL;
      case "any":
        return compound;
      case "enum":
        return this.json.scalar((compound.shape as Constructor).name);
      case "option":
        if (compound.size === 0) return NULL;
        if (mayBeNull(form.element)) return this.enter(this.some(compound, form.element, depth));
        return this.write(compound.at(0), formOf(form.element), depth);
      case "list":
        return this.enter(this.list(value as List, formOf(form.element), depth));
      case "tuple":
        return this.enter(this.tuple(compound, form.elements, depth));
      case "map":
        return this.enter(this.map(value as MapValue, formOf(form.element), depth));
      case "record":
        return this.enter(this.object(compound, this.records.view(form.type).members, depth));
      case "union":
        return this.enter(
          this.object(compound, membersOf(compound.shape as Constructor, form.type), depth),
        );
    }
  }

  private *some(option: Compound, element: Type, depth: number): Level<Compound> {
    const content = yield this.write(option.at(0), formOf(element), depth);
    return isWrappedNull(content, this.meter) ? this.json.object([[SOME_KEY, content]]) : content;
  }

  private *list(list: List, form: Form, depth: number): Level<Compound> {
    const before = new Cons(null, null);
    for (let cell = list, last = before, count = 1; cell !== null; cell = cell.tail, count++) {
      last = last.tail = new Cons(this.write(cell.head, form, depth + 1) ?? (yield null), null);
      if (count % PARTS_PER_YIELD === 0) yield;
    }
    return this.json.node(JSON_ARRAY, before.tail);
  }

  private *tuple(tuple: Compound, types: readonly Type[], depth: number): Level<Compound> {
    const elements: Compound[] = [];
    for (const type of types) {
      elements.push(yield this.write(tuple.at(elements.length), formOf(type), depth + 1));
    }
    return this.json.array(elements);
  }

  private *map(map: MapValue, form: Form, depth: number): Level<Compound> {
    const before = new Cons(null, null);
    const cursor = new MapCursor(map);
    for (let entry = cursor.next(), last = before; entry; entry = cursor.next()) {
      const value = yield this.write(entry.value, form, depth + 1);
      last = last.tail = new Cons(this.json.member(entry.key as string, value), null);
    }
    return this.json.node(JSON_OBJECT, before.tail);
  }

  private *object(compound: Compound, members: readonly Member[], depth: number): Level<Compound> {
    const { json } = this;
    const { shape } = compound;
    const isVariant = shape.kind === "constructor";
    const before = new Cons(null, null);
    let last = before;
    if (isVariant) last = last.tail = new Cons(json.member(TAG, json.scalar(shape.name)), null);
    for (let index = 0; index < members.length; index++) {
      const { key, type, position } = members[index]!;
      // An open record may have more fields than its type, and so other positions.
      const field = isVariant ? compound.at(position) : recordField(compound, key);
      const value = this.write(field, formOf(type), depth + 1) ?? (yield null);
      last = last.tail = new Cons(json.member(key, value), null);
    }
    return json.node(JSON_OBJECT, before.tail);
  }
}
