/**
 * Lists whose elements are in an array. A list of floats takes 8 bytes a number that way, and a list
 * that is built from the front can be added to in place.
 */
import type { Pausable } from "../../support/work.js";
import type { Meter } from "./meter.js";
import { PIECE } from "./pieces.js";
import { CONS_BYTES, floatArrayBytes, PACKED_ELEMENT_BYTES, PACKED_NODE_BYTES } from "./sizes.js";
import { Cons, makeList, PackedList, type List, type Value } from "./values.js";

/** A shorter list is no larger as cells. */
const MIN_PACKED_LENGTH = 8;

/** Charges for a list of `length` floats, and then fills it. */
export function floatList(meter: Meter, length: number, numberAt: (index: number) => number): List {
  meter.scan(length);
  if (length < MIN_PACKED_LENGTH) {
    meter.allocate(CONS_BYTES * length);
    return makeList(Array.from({ length }, (_, index) => numberAt(index)));
  }
  meter.allocate(PACKED_NODE_BYTES + floatArrayBytes(length));
  const numbers = new Float64Array(length);
  for (let index = 0; index < length; index++) numbers[index] = numberAt(index);
  return new PackedList(numbers, 0, length);
}

/**
 * The result must not be changed. Any other list is packed on the way, so that it is quick to read
 * again: its first node, which is all that its holders point to, is made to lead to equal numbers.
 */
export function floatsOf(meter: Meter, list: List): Float64Array {
  if (list === null) return new Float64Array(0);
  const isPacked = list instanceof PackedList;
  const packed = isPacked ? list : list.tail;
  if (packed instanceof PackedList && packed.items instanceof Float64Array) {
    const { items } = packed;
    const start = isPacked ? packed.start : packed.start - 1;
    if (Object.is(items[start], list.head)) return start === 0 ? items : items.subarray(start);
  }
  const numbers = copyOf(list);
  const { length } = numbers;
  if (length < MIN_PACKED_LENGTH) return numbers;
  if (isPacked) Object.assign(list, { items: numbers, start: 0, end: length });
  else list.tail = new PackedList(numbers, 1, length);
  meter.suspect(PACKED_NODE_BYTES + floatArrayBytes(length));
  return numbers;
}

/** Two walks are quicker than one that grows an array. */
function copyOf(list: List): Float64Array {
  let cells = 0;
  let rest = list;
  for (; rest instanceof Cons; rest = rest.tail) cells++;
  const numbers = new Float64Array(cells + (rest?.length ?? 0));
  for (let cell = list, index = 0; cell instanceof Cons; cell = cell.tail) {
    numbers[index++] = cell.head as number;
  }
  if (rest) numbers.set(rest.items.slice(rest.start, rest.end) as ArrayLike<number>, cells);
  return numbers;
}

/**
 * `front ++ back`, packed. The first list to be made from a packed `front` takes the room after it in
 * its array, which `front` itself never reads, so that adding to a list again and again is linear.
 */
export function* packedAppend(
  meter: Meter,
  front: List,
  back: List,
  charge: (elements: number) => void,
): Pausable<List> {
  const shared = front instanceof PackedList && hasRoomAfter(front) ? front : undefined;
  const items = (shared?.items ?? []) as Value[];
  const start = shared?.start ?? 0;
  for (const list of shared ? [back] : [front, back]) {
    for (let cell = list; cell !== null;) {
      const before = items.length;
      for (; cell !== null && items.length - before < PIECE; cell = cell.tail)
        items.push(cell.head);
      charge(items.length - before);
      meter.allocate(PACKED_ELEMENT_BYTES * (items.length - before));
      if (cell !== null) yield;
    }
  }
  meter.allocate(PACKED_NODE_BYTES);
  return new PackedList(items, start, items.length);
}

/** A queue gets a new array once it has left half of its old one behind. */
function hasRoomAfter({ items, start, end }: PackedList): boolean {
  return Array.isArray(items) && end === items.length && 2 * start <= end;
}
