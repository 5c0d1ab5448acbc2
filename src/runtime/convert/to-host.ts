/** Copies a script's value into plain JavaScript, by its type. */
import { JSON_VALUE, MAP, OPTION } from "../../check/builtin-types.js";
import { showType } from "../../check/show-type.js";
import { expand, fieldTypes } from "../../check/type-structure.js";
import {
  named,
  type Constructor,
  type NamedType,
  type RecordType,
  type Type,
} from "../../check/types.js";
import { variant } from "../../effects/handler.js";
import { Fault, isStackOverflow } from "../../support/fault.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import {
  compoundBytes,
  jsonToHost,
  listElements,
  mapEntries,
  memberOf,
  CONS_BYTES,
  SLOT_BYTES,
  type Compound,
  type List,
  type MapValue,
  type Meter,
  type RecordLayout,
  type Value,
  type RecordMember,
  type RecordTypes,
  type RecordView,
} from "../../vm/index.js";

/** What the host gave for the unknown fields of an open record is held as `Json`. */
const UNDECLARED_FIELD: Type = named(JSON_VALUE);

const FREE_NAME_LENGTH = 32;
const AS_ASSIGNED = { writable: true, enumerable: true, configurable: true };

export function tooDeepToCross(): Fault {
  const detail = `a value that crosses to or from the host is more than ${MAX_JSON_NESTING} levels deep`;
  return new Fault("LimitExceeded", `nesting limit exceeded: ${detail}`);
}

export class ToHost {
  constructor(
    private readonly records: RecordTypes,
    private readonly meter: Meter,
  ) {}

  convert(value: Value, declared: Type): unknown {
    try {
      return this.copy(value, declared, 0);
    } catch (error) {
      throw isStackOverflow(error) ? tooDeepToCross() : error;
    }
  }

  private copy(value: Value, declared: Type, depth: number): unknown {
    if (typeof value === "string") this.meter.copyOut(value.length);
    if (typeof value !== "object") return value;
    const type = expand(declared);
    if (type.kind === "primitive" && type.name !== "bytes") return undefined;
    if (depth > MAX_JSON_NESTING) throw tooDeepToCross();
    // A value may share its parts, and so be far smaller than its copy.
    this.meter.step(1);
    this.meter.allocate(CONS_BYTES);
    switch (type.kind) {
      case "primitive":
        this.meter.copyOut((value as Uint8Array).length);
        return new Uint8Array(value as Uint8Array);
      case "list": {
        if (value === null) return [];
        const elements = listElements(value as List);
        this.meter.step(elements.length);
        this.meter.allocate(elements.length * SLOT_BYTES);
        return elements.map((element) => this.copy(element, type.element, depth + 1));
      }
      case "tuple":
        return this.fields(value as Compound, type.elements, depth);
      case "record":
        return this.record(value as Compound, type, depth);
      case "named":
        return this.named(value, type, depth);
      default:
        throw new Fault(
          "HostError",
          `a value of type \`${showType(type)}\` can't cross to the host`,
        );
    }
  }

  private fields(compound: Compound, types: readonly Type[], depth: number): unknown[] {
    const { size } = compound;
    this.meter.allocate(compoundBytes(size));
    // Loops, here and below, take less of the stack than `map`, which the deepest values need.
    const copies = new Array<unknown>(size);
    for (let position = 0; position < size; position++) {
      copies[position] = this.copy(compound.at(position), types[position]!, depth + 1);
    }
    return copies;
  }

  private record(record: Compound, type: RecordType, depth: number): object {
    const view = this.records.view(type);
    const members = view.isOpen ? membersOf(record.shape as RecordLayout, view) : view.members;
    this.meter.step(members.length >> 2);
    this.meter.allocate(SLOT_BYTES * members.length);
    const copy: Record<string, unknown> = {};
    for (const { name, type: fieldType, position, isInherited } of members) {
      this.chargeName(name);
      const value = this.copy(record.at(position), fieldType, depth + 1);
      if (isInherited) Object.defineProperty(copy, name, { value, ...AS_ASSIGNED });
      else copy[name] = value;
    }
    return copy;
  }

  /** Copies share a name, but JSON spells it out for each of them. */
  private chargeName({ length }: string): void {
    if (length > FREE_NAME_LENGTH) this.meter.copyOut(length);
  }

  private named(value: Value, type: NamedType, depth: number): unknown {
    const { definition } = type;
    if (definition === JSON_VALUE) return jsonToHost(value, this.meter);
    if (definition === MAP) {
      const [keyType, valueType] = type.arguments as [Type, Type];
      const size = (value as MapValue)?.size ?? 0;
      this.meter.step(size);
      this.meter.allocate(CONS_BYTES * size);
      return new Map(
        mapEntries(value as MapValue).map((entry) => [
          this.copy(entry.key, keyType, depth + 1),
          this.copy(entry.value, valueType, depth + 1),
        ]),
      );
    }
    const constructor = (value as Compound).shape as Constructor;
    this.chargeName(constructor.name);
    if (constructor.fields.length === 0) {
      return definition === OPTION ? null : variant(constructor.name);
    }
    // An `Option` crosses as its value, so it adds no level.
    const level = definition === OPTION ? depth - 1 : depth;
    const values = this.fields(value as Compound, fieldTypes(constructor, type), level);
    if (definition !== OPTION) return variant(constructor.name, ...values);
    // `Some(None)` must not turn into `None`.
    return values[0] ?? variant(constructor.name, ...values);
  }
}

/** An open record has the fields of its own layout, whatever its type declares. */
export function membersOf(layout: RecordLayout, { fields }: RecordView): RecordMember[] {
  return layout.names.map((name) => memberOf(layout, name, fields.get(name) ?? UNDECLARED_FIELD));
}
