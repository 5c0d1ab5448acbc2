import type { Meter } from "../meter.js";
import { COMPOUND_BYTES } from "../sizes.js";
import { NOTHING, some, type Compound, type Value } from "../values.js";

export const MAX_NATIVE_ARGUMENTS = 3;

/**
 * A pure `extern func`. Its declaration has been checked, so it names its own parameter types. It
 * charges the meter for work and memory that grow with its input, and fails by throwing a `Fault`.
 */
export type Native = (meter: Meter, a: never, b: never, c: never) => Value;

/** Keyed by the function's name in its module. */
export type Natives = Readonly<Record<string, Native>>;

export function option(meter: Meter, value: Value | undefined): Compound {
  if (value === undefined) return NOTHING;
  meter.allocate(COMPOUND_BYTES);
  return some(value);
}
