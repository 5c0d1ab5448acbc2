import type { Pausable } from "../../../support/work.js";
import type { Meter } from "../meter.js";
import { packedAppend } from "../packed.js";
import { asPieces, PIECE, resumably } from "../pieces.js";
import { CONS_BYTES, PACKED_NODE_BYTES } from "../sizes.js";
import { Cons, PackedList, type List, type Value } from "../values.js";
import type { Natives } from "./native.js";

/** Following a link is far less work than a call. */
const CELLS_PER_STEP = 4;

/** `++` packs a list this long, if it adds at most a quarter to it. */
const MIN_LENGTH_TO_PACK = 32;
const MIN_FRONT_TO_BACK = 4;
/** Growing a longer array would take more than a turn. */
const MAX_LENGTH_TO_PACK = 2 ** 23;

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
  chargeWalk(meter, count);
  if (!(cell instanceof Cons)) return count + (cell?.length ?? 0);
  return walkOn(meter, cell, Infinity, (_rest, walked) => PIECE + walked);
}

function drop(meter: Meter, count: number, list: List): List {
  if (count > PIECE) return walkOn(meter, list, count, (rest) => kept(meter, rest));
  let rest = list;
  let dropped = 0;
  for (; rest instanceof Cons && dropped < count; dropped++) rest = rest.tail;
  chargeWalk(meter, dropped);
  return kept(meter, rest && dropped < count ? (rest as PackedList).drop(count - dropped) : rest);
}

/** The tail of a packed list is made when it is asked for. */
function kept(meter: Meter, rest: List): List {
  if (rest instanceof PackedList) meter.allocate(PACKED_NODE_BYTES);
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
    for (; cell instanceof Cons && cells < most; cell = cell.tail) cells++;
    chargeWalk(meter, cells);
    rest = cell;
    walked += cells;
    if (rest instanceof PackedList) {
      const skipped = Math.min(rest.length, count - walked);
      return finish(rest.drop(skipped), walked + skipped);
    }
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
  if (back === null) return front;
  let cell = front;
  for (let count = 1; cell instanceof Cons && count < MIN_LENGTH_TO_PACK; count++) cell = cell.tail;
  if (cell === null) return copyOnto(meter, front, Infinity, back);
  return resumably(meter, asPieces(appendToLong(meter, front, back)));
}

/** Either way takes time in proportion to `back`, if a loop adds to its last result each time. */
function* appendToLong(meter: Meter, front: List, back: List): Pausable<List> {
  const length = yield* countUpTo(front, MAX_LENGTH_TO_PACK);
  const most = length < MAX_LENGTH_TO_PACK ? length / MIN_FRONT_TO_BACK : 0;
  if ((yield* countUpTo(back, most + 1)) <= most) {
    return yield* packedAppend(meter, front, back, (elements) => chargeWalk(meter, elements));
  }
  const copy = new Copy(meter, front, Infinity, back);
  for (;;) {
    const copied = copy.next();
    if (copied !== undefined) return copied;
    yield;
  }
}

/** The length, or some number from `most` on. The copy that follows pays for its steps. */
function* countUpTo(list: List, most: number): Pausable<number> {
  let count = 0;
  let cell = list;
  for (; cell instanceof Cons; cell = cell.tail) {
    if (++count >= most) return count;
    if (count % PIECE === 0) yield;
  }
  return count + (cell?.length ?? 0);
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
