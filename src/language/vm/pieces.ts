/**
 * Long work inside a native is done a piece at a time, so that the event loop can have a turn
 * between two pieces. The dispatch loop knows nothing of this: the native throws a `Suspension`
 * past it, and the fiber does the rest of the work and completes the instruction.
 */
import type { Pausable } from "../../support/work.js";
import type { Meter } from "./meter.js";
import type { Value } from "./values.js";

/** How many elements, or the like, make a piece: far less than a millisecond of work. */
export const PIECE = 2048;

/**
 * Does the next piece. It gives the result after the last one, and `undefined` before. This is a
 * `Pausable` without the cost of a generator, which matters as most calls end in their first piece.
 */
export type Pieces<Result = Value> = () => Result | undefined;

export class Suspension extends Error {
  constructor(readonly rest: Pieces) {
    super("a native has paused");
  }
}

/** Only for a native that the interpreter called, and only as the last thing that it does. */
export function resumably<Result extends Value>(meter: Meter, next: Pieces<Result>): Result {
  const result = forOneTurn(meter, next);
  if (result === undefined) throw new Suspension(next);
  return result;
}

export function forOneTurn<Result>(meter: Meter, next: Pieces<Result>): Result | undefined {
  for (;;) {
    const result = next();
    if (result !== undefined) return result;
    meter.checkClock();
    if (meter.shouldYield) return undefined;
  }
}

/** The pieces of `first`, and then those of the work that goes on from its result. */
export function andThen<First, Result>(
  first: Pieces<First>,
  goOn: (result: First) => Pieces<Result>,
): Pieces<Result> {
  let second: Pieces<Result> | undefined;
  return () => {
    if (second) return second();
    const result = first();
    return result === undefined ? undefined : (second = goOn(result))();
  };
}

/** Each stretch between two yields of `task` is a piece. */
export function asPieces<Result extends Value>(task: Pausable<Result>): Pieces<Result> {
  return () => task.next().value as Result | undefined;
}

/** The other way round, for a caller that is not a native. */
export function* asPausable<Result>(next: Pieces<Result>): Generator<void, Result, unknown> {
  for (;;) {
    const result = next();
    if (result !== undefined) return result;
    yield;
  }
}
