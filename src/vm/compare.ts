/** Structural equality and order, for two values of one type. */
import type { Constructor } from "../check/types.js";
import { Fault } from "../support/fault.js";
import { mapEntries } from "./map.js";
import type { Meter } from "./meter.js";
import { compareTexts, readText } from "./text.js";
import { Compound, isListNode, makeList, MapNode, type List, type Value } from "./values.js";

/** Values that take this long may be heavily shared, so pairs are remembered from then on. */
const VISITS_BEFORE_REMEMBERING = 2 ** 22;
const MAX_REMEMBERED = 2 ** 18;

/** As `==`: a NaN equals nothing. */
export function equalValues(a: Value, b: Value, meter: Meter): boolean {
  if (typeof a === "object") return walk(a, b, meter, false) === 0;
  if (typeof a === "string" && a.length === (b as string).length) {
    readText(a, meter);
    readText(b as string, meter, 0);
  }
  return a === b;
}

/** A total order, for the keys of maps: a NaN comes after every other number. */
export function compareValues(a: Value, b: Value, meter: Meter): number {
  return typeof a === "object" ? walk(a, b, meter, true) : comparePrimitives(a, b, meter, true);
}

function comparePrimitives(
  a: number | string | boolean,
  b: Value,
  meter: Meter,
  total: boolean,
): number {
  if (typeof a === "string") return compareTexts(a, b as string, meter);
  if (a === b) return 0;
  if (a < (b as typeof a)) return -1;
  return total && Number.isNaN(b) ? Number(Number.isNaN(a)) - 1 : 1;
}

function walk(left: Value, right: Value, meter: Meter, total: boolean): number {
  const pending: Value[] = [right, left];
  let partners: Map<object, Value> | undefined;

  for (let visits = 1; pending.length > 0; visits++) {
    const a = pending.pop() as Value;
    const b = pending.pop() as Value;
    if (typeof a !== "object") {
      const order = comparePrimitives(a, b, meter, total);
      if (order !== 0) return order;
      continue;
    }
    if (a === null || b === null) {
      if (a !== b) return a === null ? -1 : 1;
      continue;
    }
    meter.step(1);
    if (visits > VISITS_BEFORE_REMEMBERING) {
      // A pair that is met again was equal, or the walk would have ended.
      if (!partners || partners.size >= MAX_REMEMBERED) partners = new Map();
      if (partners.get(a) === b) continue;
      partners.set(a, b);
    }
    const order = open(a, b, pending, meter);
    if (order !== 0) return order;
  }
  return 0;
}

/** Compares what can be seen at once, and queues the parts so that the first comes off first. */
function open(a: Value, b: Value, pending: Value[], meter: Meter): number {
  if (isListNode(a)) {
    const other = b as typeof a;
    pending.push(other.tail, a.tail, other.head, a.head);
  } else if (a instanceof Compound) {
    const other = b as Compound;
    if (a.shape.kind === "constructor" && a.shape !== other.shape) {
      return a.shape.index - (other.shape as Constructor).index;
    }
    for (let position = a.size - 1; position >= 0; position--) {
      pending.push(other.at(position), a.at(position));
    }
    if (a.rest) meter.step(a.rest.length >> 2);
  } else if (a instanceof MapNode) {
    const other = b as MapNode;
    if (a.size !== other.size) return a.size - other.size;
    meter.step(a.size);
    pending.push(flatten(other), flatten(a));
  } else if (a instanceof Uint8Array) {
    return compareBytes(a, b as Uint8Array, meter);
  } else {
    throw new Fault("ScriptError", "functions can't be compared");
  }
  return 0;
}

function flatten(map: MapNode): List {
  return makeList(mapEntries(map).flatMap(({ key, value }) => [key, value]));
}

function compareBytes(a: Uint8Array, b: Uint8Array, meter: Meter): number {
  const length = Math.min(a.length, b.length);
  meter.scan(length);
  for (let index = 0; index < length; index++) {
    if (a[index] !== b[index]) return a[index]! - b[index]!;
  }
  return a.length - b.length;
}
