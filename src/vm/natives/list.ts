import type { Meter } from "../meter.js";
import { CONS_BYTES, PACKED_NODE_BYTES } from "../sizes.js";
import { Cons, PackedFloats, type List, type Value } from "../values.js";
import type { Natives } from "./native.js";

/** Following a link is far less work than a call. */
const CELLS_PER_STEP = 4;

function chargeWalk(meter: Meter, cells: number): void {
  meter.step(Math.floor(cells / CELLS_PER_STEP));
}

function chargeCells(meter: Meter, cells: number): void {
  chargeWalk(meter, cells);
  meter.allocate(cells * CONS_BYTES);
}

function length(meter: Meter, list: List): number {
  let count = 0;
  let cell = list;
  for (; cell instanceof Cons; cell = cell.tail) count++;
  if (cell !== null) count += cell.numbers.length - cell.start;
  chargeWalk(meter, count);
  return count;
}

/** A copy of the first `count` cells, or of as many as there are, followed by `tail`. */
function copyOnto(meter: Meter, list: List, count: number, tail: List): List {
  const before = new Cons(null, tail);
  let last = before;
  let copied = 0;
  for (let cell = list; cell !== null && copied < count; cell = cell.tail) {
    meter.allocate(CONS_BYTES);
    last = last.tail = new Cons(cell.head, tail);
    copied++;
  }
  chargeWalk(meter, copied);
  return before.tail;
}

export function append(meter: Meter, front: List, back: List): List {
  return back === null ? front : copyOnto(meter, front, Infinity, back);
}

/** Builds a list from the front, within the limits. */
export class ListBuilder {
  private readonly before = new Cons(null, null);
  private last = this.before;

  constructor(private readonly meter: Meter) {}

  add(element: Value): void {
    this.meter.step(1);
    this.meter.allocate(CONS_BYTES);
    this.last = this.last.tail = new Cons(element, null);
  }

  finish(): List {
    return this.before.tail;
  }
}

export const listNatives: Natives = {
  length,

  take: (meter, count: number, list: List) => copyOnto(meter, list, count, null),

  drop(meter, count: number, list: List) {
    let rest = list;
    let dropped = 0;
    for (; rest !== null && dropped < count; dropped++) rest = rest.tail;
    chargeWalk(meter, dropped);
    if (rest instanceof PackedFloats) meter.allocate(PACKED_NODE_BYTES);
    return rest;
  },

  reverse(meter, list: List) {
    chargeCells(meter, length(meter, list));
    let reversed: List = null;
    for (let cell = list; cell !== null; cell = cell.tail) reversed = new Cons(cell.head, reversed);
    return reversed;
  },

  /** Its steps were paid for by the loop that made `fresh`. */
  turnOnto(_meter, fresh: Cons | null, tail: List) {
    let turned = tail;
    for (let cell = fresh; cell !== null;) {
      const next = cell.tail as Cons | null;
      cell.tail = turned;
      turned = cell;
      cell = next;
    }
    return turned;
  },

  range(meter, from: number, to: number) {
    chargeCells(meter, Math.max(0, to - from));
    let list: List = null;
    for (let number = to - 1; number >= from; number--) list = new Cons(number, list);
    return list;
  },
};
