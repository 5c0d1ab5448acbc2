/** Leaves out the fields that have their defaults, so that a type can gain one and still match. */
import { isDeepStrictEqual } from "node:util";
import { JSON_VALUE, MAP, OPTION } from "../../check/builtin-types.js";
import { expand, fieldTypes } from "../../check/type-structure.js";
import type { DeclaredField, RecordType, Type, VariantDefinition } from "../../check/types.js";
import type { Variant } from "../../effects/handler.js";
import { constantValue, mayBeNull, Meter, type RecordTypes, type Value } from "../../vm/index.js";
import { ToHost } from "./to-host.js";

export class WithoutDefaults {
  private readonly toHost: ToHost;
  private readonly defaults = new Map<DeclaredField, unknown>();

  constructor(private readonly records: RecordTypes) {
    // It has a meter of its own, as a run's limits are the same with a journal as without.
    this.toHost = new ToHost(records, new Meter({ maxMemoryBytes: Infinity }));
  }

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
      this.defaults.set(field, this.toHost.convert(constantValue(field.default) as Value, type));
    }
    const fallback = this.defaults.get(field);
    // Every message of a conversation comes here on every turn, mostly with empty lists.
    if (Array.isArray(fallback) && Array.isArray(value) && fallback.length === 0) {
      return value.length === 0;
    }
    return isDeepStrictEqual(value, fallback);
  }
}
