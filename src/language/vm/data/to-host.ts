/** Copies a script's values into plain JavaScript, by their types. */
import { ExactNumber } from "../../../data/json/exact-number.js";
import { isReference } from "../../../data/json/read.js";
import { Fault } from "../../../support/fault.js";
import { MAX_JSON_NESTING } from "../../../support/limits.js";
import { limitExceeded } from "../../../support/work.js";
import {
  JSON_ARRAY,
  JSON_NUMBER,
  JSON_OBJECT,
  JSON_STRING,
  SOME,
} from "../../check/builtin-types.js";
import { showType } from "../../check/show-type.js";
import type { Constructor, NamedType, RecordType, Type } from "../../check/types.js";
import { WrittenNumber } from "../json/numbers.js";
import { nestedTooDeeply, notFinite } from "../json/values.js";
import type { Meter } from "../meter.js";
import { Conversion, PARTS_PER_YIELD, type Level } from "../pieces.js";
import { compoundBytes, CONS_BYTES, SLOT_BYTES } from "../sizes.js";
import { MapCursor } from "../values.js";
import type { Compound, List, MapValue, RecordLayout, Value } from "../values.js";
import { formOf, isJson, membersIn, typesOfFields } from "./mapping.js";
import type { Form, MapForm, RecordTypes } from "./mapping.js";

const FREE_NAME_LENGTH = 32;
const AS_ASSIGNED = { writable: true, enumerable: true, configurable: true };

export function tooDeepToCross(): Fault {
  const detail = `a value that crosses to or from the host is more than ${MAX_JSON_NESTING} levels deep`;
  return limitExceeded("nesting", detail);
}

/** Its result has a copy for each of `values`. */
export class ToHost extends Conversion<unknown, unknown[]> {
  constructor(
    private readonly values: readonly Value[],
    private readonly types: readonly Type[],
    private readonly records: RecordTypes,
    meter: Meter,
  ) {
    super(meter);
  }

  protected begin(): unknown {
    const { values, types } = this;
    if (values.some(isReference)) return this.enter(this.each());
    return values.map((value, index) => this.copy(value, types[index]!, 0));
  }

  private *each(): Level<unknown> {
    const copies: unknown[] = [];
    for (const value of this.values)
      copies.push(yield this.copy(value, this.types[copies.length]!, 0));
    return copies;
  }

  private copy(value: Value, type: Type, depth: number, knownForm?: Form): unknown {
    if (typeof value === "string") this.meter.copyOut(value.length);
    if (typeof value !== "object") return value;
    const form = knownForm ?? formOf(type);
    if (form.kind === "primitive" && form.name !== "bytes") return undefined;
    if (depth > MAX_JSON_NESTING) throw tooDeepToCross();
    // A value may share its parts, and so be far smaller than its copy.
    this.meter.step(1);
    this.meter.allocate(CONS_BYTES);
    const compound = value as Compound;
    switch (form.kind) {
      case "primitive":
        this.meter.copyOut((value as Uint8Array).length);
        return new Uint8Array(value as Uint8Array);
      case "option":
        return compound.size === 0 ? null : this.enter(this.some(compound, form.element, depth));
      case "list":
        return value === null ? [] : this.enter(this.list(value as List, form.element, depth));
      case "tuple":
        return this.enter(this.fields(compound, form.elements, depth));
      case "map":
        return value === null ? new Map() : this.enter(this.map(value as MapValue, form, depth));
      case "record":
        return this.enter(this.record(compound, form.type, depth));
      case "enum":
      case "union":
        return this.variant(compound, form.type, depth);
      case "any": {
        if (isJson(type)) return this.json(compound, 0);
        const message = `a value of type \`${showType(type)}\` can't cross to the host`;
        throw new Fault("HostError", message);
      }
    }
  }

  /** An `Option` crosses as its value, so it adds no level. */
  private *some(option: Compound, element: Type, depth: number): Level<unknown> {
    this.meter.allocate(compoundBytes(1));
    const content = yield this.copy(option.at(0), element, depth);
    // `Some(None)` must not turn into `None`.
    return content ?? { tag: SOME.name, values: [content] };
  }

  private *list(list: List, element: Type, depth: number): Level<unknown> {
    const form = formOf(element);
    const copies: unknown[] = [];
    for (let cell = list; cell !== null; cell = cell.tail) {
      this.meter.step(1);
      this.meter.allocate(SLOT_BYTES);
      const { head } = cell;
      const copy = this.copy(head, element, depth + 1, form);
      const isReady = !isReference(head) && (copies.length + 1) % PARTS_PER_YIELD !== 0;
      copies.push(isReady ? copy : yield copy);
    }
    return copies;
  }

  private variant(compound: Compound, type: NamedType, depth: number): unknown {
    const constructor = compound.shape as Constructor;
    const { name: tag } = constructor;
    this.chargeName(tag);
    if (compound.size === 0) return { tag, values: [] };
    return this.enter(this.fields(compound, typesOfFields(constructor, type), depth, tag));
  }

  private *fields(
    compound: Compound,
    types: readonly Type[],
    depth: number,
    tag?: string,
  ): Level<unknown> {
    const { size } = compound;
    this.meter.allocate(compoundBytes(size));
    const values = new Array<unknown>(size);
    for (let position = 0; position < size; position++) {
      values[position] = yield this.copy(compound.at(position), types[position]!, depth + 1);
    }
    return tag === undefined ? values : { tag, values };
  }

  private *record(record: Compound, type: RecordType, depth: number): Level<unknown> {
    const view = this.records.view(type);
    const members = view.isOpen ? membersIn(record.shape as RecordLayout, view) : view.members;
    this.meter.step(members.length >> 2);
    this.meter.allocate(SLOT_BYTES * members.length);
    const copy: Record<string, unknown> = {};
    for (let index = 0; index < members.length; index++) {
      const { key, type: fieldType, position, isInherited } = members[index]!;
      this.chargeName(key);
      const field = record.at(position);
      let value = this.copy(field, fieldType, depth + 1);
      if (isReference(field)) value = yield value;
      if (isInherited) Object.defineProperty(copy, key, { value, ...AS_ASSIGNED });
      else copy[key] = value;
    }
    return copy;
  }

  /** Copies share a name, but JSON spells it out for each of them. */
  private chargeName({ length }: string): void {
    if (length > FREE_NAME_LENGTH) this.meter.copyOut(length);
  }

  private *map(map: MapValue, form: MapForm, depth: number): Level<unknown> {
    const elementForm = formOf(form.element);
    const copy = new Map<unknown, unknown>();
    const cursor = new MapCursor(map);
    for (let entry = cursor.next(); entry; entry = cursor.next()) {
      this.meter.step(1);
      this.meter.allocate(CONS_BYTES);
      const key = yield this.copy(entry.key, form.key, depth + 1);
      copy.set(key, yield this.copy(entry.value, form.element, depth + 1, elementForm));
    }
    return copy;
  }

  private json(json: Compound, depth: number): unknown {
    const { shape, first } = json;
    this.meter.step(1);
    this.meter.allocate(CONS_BYTES);
    if (json instanceof WrittenNumber && !json.spellsOutFloat) {
      this.meter.copyOut(json.digits.length);
      return new ExactNumber(json.digits);
    }
    if (shape === JSON_NUMBER && !Number.isFinite(first)) throw notFinite(first as number);
    if (shape === JSON_STRING) this.meter.copyOut((first as string).length);
    if (shape !== JSON_ARRAY && shape !== JSON_OBJECT) return first ?? null;
    if (depth >= MAX_JSON_NESTING) throw nestedTooDeeply();
    const parts = first as List;
    return this.enter(shape === JSON_ARRAY ? this.array(parts, depth) : this.object(parts, depth));
  }

  private *array(elements: List, depth: number): Level<unknown> {
    const copies: unknown[] = [];
    for (let cell = elements; cell !== null; cell = cell.tail) {
      copies.push(yield this.json(cell.head as Compound, depth + 1));
    }
    return copies;
  }

  /** A JavaScript object can't hold a key twice, so a repeated key is a `ScriptError`. */
  private *object(members: List, depth: number): Level<unknown> {
    const copy: Record<string, unknown> = {};
    for (let cell = members; cell !== null; cell = cell.tail) {
      const member = cell.head as Compound;
      const key = member.first as string;
      this.meter.copyOut(key.length);
      if (Object.hasOwn(copy, key)) {
        throw new Fault("ScriptError", `a JSON object has the key ${JSON.stringify(key)} twice`);
      }
      const value = yield this.json(member.second as Compound, depth + 1);
      // Assignment would take `__proto__` for the prototype.
      if (key in copy) Object.defineProperty(copy, key, { value, ...AS_ASSIGNED });
      else copy[key] = value;
    }
    return copy;
  }
}
