/** The operators that are too big for an instruction of their own. */
import { expand } from "../../check/type-structure.js";
import type { Type } from "../../check/types.js";
import { equalValues } from "../compare.js";
import type { Meter } from "../meter.js";
import { showResumably } from "../show.js";
import { stringBytes } from "../sizes.js";
import { compareTexts, isShortText } from "../text.js";
import type { List, Value } from "../values.js";
import { append } from "./list.js";
import type { Native } from "./native.js";

export function equals(meter: Meter, a: Value, b: Value): boolean {
  return equalValues(a, b, meter);
}

export type Comparison = "<" | "<=" | ">" | ">=";

/** NaN for numbers that have no order, so that every comparison is false. */
function order(meter: Meter, a: number | string, b: number | string): number {
  if (typeof a === "string") return compareTexts(a, b as string, meter);
  return a === b ? 0 : a - (b as number);
}

export const COMPARISONS: Readonly<Record<Comparison, Native>> = {
  "<": (meter, a, b) => order(meter, a, b) < 0,
  "<=": (meter, a, b) => order(meter, a, b) <= 0,
  ">": (meter, a, b) => order(meter, a, b) > 0,
  ">=": (meter, a, b) => order(meter, a, b) >= 0,
};

const MIN_GROWING_LENGTH = 4096;

export function concatValues(meter: Meter, a: Value, b: Value): Value {
  meter.building = 0;
  if (typeof a !== "string") return append(meter, a as List, b as List);
  const right = b as string;
  if (!isShortText(a) || !isShortText(right)) meter.checkStringLength(a.length + right.length);
  const isGrowing = a.length >= MIN_GROWING_LENGTH && right !== "" && isShortText(right);
  const joined = isGrowing ? meter.unreadJoins.append(a, right) : a + right;
  if (!isShortText(joined) && a !== "" && right !== "") {
    meter.textLengths.join(a, right, joined);
    meter.unreadJoins.add(joined.length);
  }
  // V8 joins lazily. The copy is charged to whatever reads the result: see `readText`.
  meter.room -= stringBytes(Math.min(a.length, right.length));
  return joined;
}

export function showNative(type: Type): Native {
  const expanded = expand(type);
  return (meter, value: Value) => showResumably(value, expanded, meter);
}
