/** Leaves out the fields that have their defaults, so that a type can gain one and still match. */
import { isDeepStrictEqual } from "node:util";
import { JSON_VALUE, MAP, OPTION } from "../../check/builtin-types.js";
import { expand, fieldTypes } from "../../check/type-structure.js";
import type { DeclaredField, RecordType, Type, VariantDefinition } from "../../check/types.js";
import type { Variant } from "../../effects/handler.js";
import { Fault } from "../../support/fault.js";
import {
  atOnce,
  constantValue,
  mayBeNull,
  Meter,
  ToHost,
  type RecordTypes,
  type Value,
} from "../../vm/index.js";

/** Defaults hold one another, so one can be exponentially large. A larger one is never left out. */
const MAX_DEFAULT_STEPS = 10_000;
const EQUAL_TO_NOTHING = Symbol("a default too large to copy");

export class WithoutDefaults {
  private readonly defaults = new Map<DeclaredField, unknown>();

  constructor(private readonly records: RecordTypes) {}

  /** `data` is what `ToHost` made of a value of this type. */
  of(data: unknown, declared: Type): unknown {
    if (typeof data !== "object" || data === null) return data;
    const type = expand(declared);
    if (type.kind === "record") return this.record(data, type);
    if (type.kind === "list") return (data as unknown[]).map((each) => this.of(each, type.element));
    if (type.kind === "tuple") return this.each(data as unknown[], type.elements);
    if (type.kind !== "named" || type.definition === JSON_VALUE) return data;
    if (type.definition === OPTION) {
      return mayBeNull(type.arguments[0]!) ? data : this.of(data, type.arguments[0]!);
    }
    if (type.definition === MAP) {
      const entries = [...(data as Map<unknown, unknown>)];
      return new Map(entries.map(([key, value]) => [key, this.of(value, type.arguments[1]!)]));
    }
    const { tag, values } = data as Variant;
    const { constructors } = type.definition as VariantDefinition;
    const constructor = constructors.find(({ name }) => name === tag)!;
    return { tag, values: this.each(values, fieldTypes(constructor, type)) };
  }

  private each(values: readonly unknown[], types: readonly Type[]): unknown[] {
    return values.map((value, index) => this.of(value, types[index]!));
  }

  private record(data: object, type: RecordType): object {
    const { fields, declared } = this.records.view(type);
    const kept: [string, unknown][] = [];
    for (const [name, value] of Object.entries(data)) {
      const fieldType = fields.get(name);
      if (!fieldType) kept.push([name, value]);
      else if (!this.isDefault(value, declared.get(name), fieldType)) {
        kept.push([name, this.of(value, fieldType)]);
      }
    }
    return Object.fromEntries(kept);
  }

  private isDefault(value: unknown, field: DeclaredField | undefined, type: Type): boolean {
    if (!field?.default) return false;
    if (!this.defaults.has(field)) {
      this.defaults.set(field, this.copyOf(constantValue(field.default) as Value, type));
    }
    const fallback = this.defaults.get(field);
    // Every message of a conversation comes here on every turn, mostly with empty lists.
    if (Array.isArray(fallback) && Array.isArray(value) && fallback.length === 0) {
      return value.length === 0;
    }
    return isDeepStrictEqual(value, fallback);
  }

  private copyOf(fallback: Value, type: Type): unknown {
    // It has a meter of its own, as a run's limits are the same with a journal as without.
    const meter = new Meter({ maxMemoryBytes: Infinity, maxSteps: MAX_DEFAULT_STEPS });
    try {
      return atOnce(new ToHost([fallback], [type], this.records, meter).pieces())[0];
    } catch (error) {
      if (error instanceof Fault) return EQUAL_TO_NOTHING;
      throw error;
    }
  }
}
