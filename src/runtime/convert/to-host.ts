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
import { Fault } from "../../support/fault.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import {
  compoundFields,
  jsonToHost,
  listElements,
  mapEntries,
  recordField,
  CONS_BYTES,
  SLOT_BYTES,
  type Compound,
  type List,
  type MapValue,
  type Meter,
  type RecordLayout,
  type Value,
  type RecordTypes,
} from "../../vm/index.js";

/** What the host gave for the unknown fields of an open record is held as `Json`. */
export const UNDECLARED_FIELD: Type = named(JSON_VALUE);

export function nestedTooDeeply(): Fault {
  const detail = `a value that crosses to or from the host is more than ${MAX_JSON_NESTING} levels deep`;
  return new Fault("LimitExceeded", `nesting limit exceeded: ${detail}`);
}

export class ToHost {
  constructor(
    private readonly records: RecordTypes,
    private readonly meter: Meter,
  ) {}

  convert(value: Value, declared: Type, depth = 0): unknown {
    const type = expand(declared);
    if (type.kind === "primitive" && type.name !== "bytes") return value ?? undefined;
    if (typeof value !== "object") return value;
    if (depth > MAX_JSON_NESTING) throw nestedTooDeeply();
    // A value may share its parts, and so be far smaller than its copy.
    this.meter.step(1);
    this.meter.allocate(CONS_BYTES);
    switch (type.kind) {
      case "primitive":
        this.meter.allocate((value as Uint8Array).length);
        return Uint8Array.from(value as Uint8Array);
      case "list": {
        const elements = listElements(value as List);
        this.meter.step(elements.length);
        this.meter.allocate(elements.length * SLOT_BYTES);
        return elements.map((element) => this.convert(element, type.element, depth + 1));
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
    return compoundFields(compound).map((field, index) =>
      this.convert(field, types[index]!, depth + 1),
    );
  }

  private record(record: Compound, type: RecordType, depth: number): object {
    const { fields, isOpen } = this.records.view(type);
    const names = isOpen ? (record.shape as RecordLayout).names : [...fields.keys()];
    // Unlike assignment, `fromEntries` treats `__proto__` as any other name.
    return Object.fromEntries(
      names.map((name) => [
        name,
        this.convert(recordField(record, name), fields.get(name) ?? UNDECLARED_FIELD, depth + 1),
      ]),
    );
  }

  private named(value: Value, type: NamedType, depth: number): unknown {
    const { definition } = type;
    if (definition === JSON_VALUE) return jsonToHost(value, this.meter);
    if (definition === MAP) {
      const [keyType, valueType] = type.arguments as [Type, Type];
      return new Map(
        mapEntries(value as MapValue).map((entry) => [
          this.convert(entry.key, keyType, depth + 1),
          this.convert(entry.value, valueType, depth + 1),
        ]),
      );
    }
    const constructor = (value as Compound).shape as Constructor;
    const values = this.fields(value as Compound, fieldTypes(constructor, type), depth);
    if (definition !== OPTION) return variant(constructor.name, ...values);
    if (values.length === 0) return null;
    // `Some(None)` must not turn into `None`.
    return values[0] ?? variant(constructor.name, ...values);
  }
}
