/** Leaves out the fields that have their defaults, so that a type can gain one and still match. */
import { isDeepStrictEqual } from "node:util";
import { isReference } from "../data/json/read.js";
import type { DeclaredField, Type } from "../language/check/types.js";
import { constructorNamed, formOf, mayBeNull, typesOfFields } from "../language/vm/data/mapping.js";
import type { HostVariant, RecordView } from "../language/vm/data/mapping.js";
import { asPausable, constantValue, Meter, ToHost } from "../language/vm/index.js";
import type { RecordTypes, Value } from "../language/vm/index.js";
import { Fault } from "../support/fault.js";
import { Pace, runAtOnce, type Pausable } from "../support/work.js";

/** Defaults hold one another, so one can be exponentially large. A larger one is never left out. */
const MAX_DEFAULT_STEPS = 10_000;
const STEPS_PER_VALUE = 2;
const EQUAL_TO_NOTHING = Symbol("a default too large to copy");

export class WithoutDefaults {
  private readonly defaults = new Map<DeclaredField, unknown>();
  private readonly pace = new Pace();

  constructor(private readonly records: RecordTypes) {}

  /** `data` is what `ToHost` made of values of these types. */
  *of(data: readonly unknown[], typeAt: (index: number) => Type): Pausable<readonly unknown[]> {
    let kept: unknown[] | undefined;
    for (let index = 0; index < data.length; index++) {
      const each = data[index];
      if (isReference(each)) (kept ??= [...data])[index] = yield* this.value(each, typeAt(index));
      if (this.pace.isDue(STEPS_PER_VALUE)) yield;
    }
    return kept ?? data;
  }

  private *value(data: object, type: Type): Pausable<unknown> {
    const form = formOf(type);
    switch (form.kind) {
      case "primitive":
      case "any":
      case "enum":
        return data;
      case "option":
        return mayBeNull(form.element) ? data : yield* this.value(data, form.element);
      case "list":
        return yield* this.of(data as unknown[], () => form.element);
      case "tuple":
        return yield* this.of(data as unknown[], (at) => form.elements[at]!);
      case "map": {
        const kept = new Map<unknown, unknown>();
        for (const [key, value] of data as Map<unknown, unknown>) {
          kept.set(key, (yield* this.of([value], () => form.element))[0]);
        }
        return kept;
      }
      case "record":
        return yield* this.record(data, this.records.view(form.type));
      case "union": {
        const { tag, values } = data as HostVariant;
        const types = typesOfFields(constructorNamed(form, tag)!, form.type);
        return { tag, values: yield* this.of(values, (at) => types[at]!) };
      }
    }
  }

  private *record(data: object, { fields, declared }: RecordView): Pausable<object> {
    const kept: [string, unknown][] = [];
    for (const [name, value] of Object.entries(data)) {
      const fieldType = fields.get(name);
      if (fieldType && this.isDefault(value, declared.get(name), fieldType)) continue;
      kept.push([
        name,
        fieldType && isReference(value) ? yield* this.value(value, fieldType) : value,
      ]);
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
      return runAtOnce(asPausable(new ToHost([fallback], [type], this.records, meter).pieces()))[0];
    } catch (error) {
      if (error instanceof Fault) return EQUAL_TO_NOTHING;
      throw error;
    }
  }
}
