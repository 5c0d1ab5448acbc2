/** Makes lists of floats that take 8 bytes a number, and reads any list of floats as an array. */
import type { Meter } from "./meter.js";
import { CONS_BYTES, floatArrayBytes, PACKED_NODE_BYTES } from "./sizes.js";
import { Cons, makeList, PackedFloats, type List } from "./values.js";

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
  return new PackedFloats(numbers, 0);
}

/**
 * The result must not be changed. A list of cells is packed on the way, so that it is quick to read
 * again: its first cell, which is all that its holders point to, gets an equal tail that is packed.
 */
export function floatsOf(meter: Meter, list: List): Float64Array {
  if (list === null) return new Float64Array(0);
  if (list instanceof PackedFloats) return from(list.numbers, list.start);
  const { head, tail } = list;
  if (tail instanceof PackedFloats && Object.is(tail.numbers[tail.start - 1], head)) {
    return from(tail.numbers, tail.start - 1);
  }
  const numbers = copyOf(list);
  if (numbers.length >= MIN_PACKED_LENGTH) {
    list.tail = new PackedFloats(numbers, 1);
    meter.suspect(PACKED_NODE_BYTES + floatArrayBytes(numbers.length));
  }
  return numbers;
}

/** Two walks are quicker than one that grows an array. */
function copyOf(list: List): Float64Array {
  let length = 0;
  let rest = list;
  for (; rest instanceof Cons; rest = rest.tail) length++;
  const packed = rest && from(rest.numbers, rest.start);
  const numbers = new Float64Array(length + (packed?.length ?? 0));
  for (let cell = list, index = 0; cell instanceof Cons; cell = cell.tail) {
    numbers[index++] = cell.head as number;
  }
  if (packed) numbers.set(packed, length);
  return numbers;
}

function from(numbers: Float64Array, start: number): Float64Array {
  return start === 0 ? numbers : numbers.subarray(start);
}
