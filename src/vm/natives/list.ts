import type { Meter } from "../meter.js";
import { PIECE, resumably } from "../pieces.js";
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

/** It does the first piece itself, so that a short list pays nothing for pausing. */
function length(meter: Meter, list: List): number {
  let count = 0;
  let cell = list;
  for (; cell instanceof Cons && count < PIECE; cell = cell.tail) count++;
  if (cell instanceof PackedFloats)
    [count, cell] = [count + cell.numbers.length - cell.start, null];
  chargeWalk(meter, count);
  return cell === null ? count : walkOn(meter, cell, Infinity, (_rest, walked) => PIECE + walked);
}

function drop(meter: Meter, count: number, list: List): List {
  if (count > PIECE) return walkOn(meter, list, count, (rest) => kept(meter, rest));
  let rest = list;
  let dropped = 0;
  for (; rest !== null && dropped < count; dropped++) rest = rest.tail;
  chargeWalk(meter, dropped);
  return kept(meter, rest);
}

/** The tail of a packed list is made when it is asked for. */
function kept(meter: Meter, rest: List): List {
  if (rest instanceof PackedFloats) meter.allocate(PACKED_NODE_BYTES);
  return rest;
}

function walkOn<Result extends Value>(
  meter: Meter,
  list: List,
  count: number,
  finish: (rest: List, walked: number) => Result,
): Result {
  let rest = list;
  let walked = 0;
  return resumably(meter, () => {
    const most = Math.min(PIECE, count - walked);
    let cell = rest;
    let cells = 0;
    for (; cell !== null && cells < most; cell = cell.tail) cells++;
    chargeWalk(meter, cells);
    rest = cell;
    walked += cells;
    return rest === null || walked === count ? finish(rest, walked) : undefined;
  });
}

/** A copy of the first `count` cells, or of as many as there are, followed by `tail`. */
function copyOnto(meter: Meter, list: List, count: number, tail: List): List {
  const copy = new Copy(meter, list, count, tail);
  const copied = copy.next();
  return copied === undefined ? resumably(meter, copy.next.bind(copy)) : copied;
}

class Copy {
  private readonly before: Cons;
  private last: Cons;

  constructor(
    private readonly meter: Meter,
    private rest: List,
    private left: number,
    tail: List,
  ) {
    this.last = this.before = new Cons(null, tail);
  }

  next(): List | undefined {
    const most = Math.min(PIECE, this.left);
    let { rest, last } = this;
    const { tail } = last;
    let cells = 0;
    for (; rest !== null && cells < most; rest = rest.tail, cells++) {
      last = last.tail = new Cons(rest.head, tail);
    }
    chargeCells(this.meter, cells);
    this.rest = rest;
    this.last = last;
    this.left -= cells;
    return rest === null || this.left <= 0 ? this.before.tail : undefined;
  }
}

function reverse(meter: Meter, list: List): List {
  let rest = list;
  let reversed: List = null;
  return resumably(meter, () => {
    let cell = rest;
    let front = reversed;
    let cells = 0;
    for (; cell !== null && cells < PIECE; cell = cell.tail, cells++) {
      front = new Cons(cell.head, front);
    }
    chargeCells(meter, cells);
    rest = cell;
    reversed = front;
    return rest === null ? reversed : undefined;
  });
}

function range(meter: Meter, from: number, to: number): List {
  if (to <= from) return null;
  chargeWalk(meter, to - from);
  meter.checkSize((to - from) * CONS_BYTES);
  let list: List = null;
  let end = to;
  return resumably(meter, () => {
    const start = Math.max(from, end - PIECE);
    meter.allocate((end - start) * CONS_BYTES);
    let front = list;
    for (let number = end - 1; number >= start; number--) front = new Cons(number, front);
    list = front;
    end = start;
    return start === from ? list : undefined;
  });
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
  drop,
  reverse,
  range,
  take: (meter, count: number, list: List) => copyOnto(meter, list, count, null),

  /** Its steps were paid for by the loop that made `fresh`. */
  turnOnto(_meter, fresh: List, tail: List) {
    let turned = tail;
    for (let cell = fresh; cell instanceof Cons;) {
      const next: List = cell.tail;
      cell.tail = turned;
      turned = cell;
      cell = next;
    }
    return turned;
  },
};
