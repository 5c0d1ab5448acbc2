/** Structural equality and order, for two values of one type. */
import { Fault } from "../../support/fault.js";
import { runAtOnce } from "../../support/work.js";
import { JSON_NUMBER } from "../check/builtin-types.js";
import type { Constructor } from "../check/types.js";
import { compareDigits } from "./json/numbers.js";
import type { Meter } from "./meter.js";
import { asPausable, PIECE, resumably, type Pieces } from "./pieces.js";
import { compareTexts, readText } from "./text.js";
import { Compound, isListNode, MapCursor, MapNode, type Value } from "./values.js";

/** Values that take this long may be heavily shared, so pairs are remembered from then on. */
const VISITS_BEFORE_REMEMBERING = 2 ** 22;
const MAX_REMEMBERED = 2 ** 18;

/** Parts that have yet to be compared, in pairs, the next on top. */
type Pending = (Value | MapCursor)[];

/** As `==`: a NaN equals nothing. It may pause, so it is for the interpreter alone. */
export function equalValues(a: Value, b: Value, meter: Meter): boolean {
  if (typeof a === "object") {
    const walk = new Walk(a, b, meter, false);
    return walk.nextVerdict() ?? resumably(meter, walk.nextVerdict.bind(walk));
  }
  if (typeof a === "string" && a.length === (b as string).length) {
    readText(a, meter);
    readText(b as string, meter, 0);
  }
  return a === b;
}

/** A total order, for the keys of maps: a NaN comes after every other number. */
export function compareValues(a: Value, b: Value, meter: Meter): number {
  if (typeof a !== "object") return comparePrimitives(a, b, meter, true);
  const walk = new Walk(a, b, meter, true);
  return walk.next() ?? runAtOnce(asPausable(walk.next.bind(walk)));
}

/** `compareValues`, a piece at a time. */
export function startComparing(a: Value, b: Value, meter: Meter): { next: Pieces<number> } {
  return new Walk(a, b, meter, true);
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

class Walk {
  private readonly pending: Pending;
  private visits = 0;
  private partners: Map<object, unknown> | undefined;

  constructor(
    left: Value,
    right: Value,
    private readonly meter: Meter,
    private readonly total: boolean,
  ) {
    this.pending = [right, left];
  }

  nextVerdict(): boolean | undefined {
    const order = this.next();
    return order === undefined ? undefined : order === 0;
  }

  /** Does a piece of the work, and gives the order once that is known. */
  next(): number | undefined {
    const { pending, meter, total } = this;
    for (let count = 0; pending.length > 0; count++) {
      if (count === PIECE || (count > 0 && meter.shouldYield)) return undefined;
      const a = pending.pop() as Value | MapCursor;
      const b = pending.pop() as Value;
      this.visits++;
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
      if (this.visits > VISITS_BEFORE_REMEMBERING && this.wasMet(a, b)) continue;
      const order = open(a, b, pending, meter);
      if (order !== 0) return order;
    }
    return 0;
  }

  /** A pair that is met again was equal, or the walk would have ended. */
  private wasMet(a: object, b: Value): boolean {
    if (a instanceof MapCursor) return false;
    if (!this.partners || this.partners.size >= MAX_REMEMBERED) this.partners = new Map();
    if (this.partners.get(a) === b) return true;
    this.partners.set(a, b);
    return false;
  }
}

/** Compares what can be seen at once, and queues the parts so that the first comes off first. */
function open(a: Pending[number], b: Pending[number], pending: Pending, meter: Meter): number {
  if (a instanceof MapCursor) {
    const entry = a.next();
    const other = (b as MapCursor).next();
    if (entry && other) pending.push(b, a, other.value, entry.value, other.key, entry.key);
  } else if (isListNode(a)) {
    const other = b as typeof a;
    pending.push(other.tail, a.tail, other.head, a.head);
  } else if (a instanceof Compound) {
    const other = b as Compound;
    if (a.shape.kind === "constructor" && a.shape !== other.shape) {
      return a.shape.index - (other.shape as Constructor).index;
    }
    if (a.shape === JSON_NUMBER && a.first === other.first) return compareDigits(a, other);
    for (let position = a.size - 1; position >= 0; position--) {
      pending.push(other.at(position), a.at(position));
    }
    if (a.rest) meter.step(a.rest.length >> 2);
  } else if (a instanceof MapNode) {
    const other = b as MapNode;
    if (a.size !== other.size) return a.size - other.size;
    pending.push(new MapCursor(other), new MapCursor(a));
  } else if (a instanceof Uint8Array) {
    return compareBytes(a, b as Uint8Array, meter);
  } else {
    throw new Fault("ScriptError", "functions can't be compared");
  }
  return 0;
}

function compareBytes(a: Uint8Array, b: Uint8Array, meter: Meter): number {
  const length = Math.min(a.length, b.length);
  meter.scan(length);
  for (let index = 0; index < length; index++) {
    if (a[index] !== b[index]) return a[index]! - b[index]!;
  }
  return a.length - b.length;
}
