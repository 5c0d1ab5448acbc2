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

// A copy of something nested, which can pause between any two parts.
//
// Each container on the way down has a generator, kept on a stack here. It converts a part with
// `const copy = yield this.convert(part)`, where `convert` gives either the copy or, for another
// container, what `enter` gave. So a scalar needs no generator, and depth needs no JavaScript stack.
// Where a pause isn't needed after each part, `this.convert(part) ?? (yield null)` is quicker.

export type Level<Part> = Generator<Part | null | void, Part, Part>;

/** In parts, or in steps. It is short, as many operations may end in one round of the event loop. */
const PARTS_PER_PIECE = 256;

/** A list of scalars yields only so often. */
export const PARTS_PER_YIELD = 16;

export abstract class Conversion<Part, Result = Part> {
  private readonly levels: Level<Part>[] = [];
  private part: Part | undefined;
  private hasBegun = false;

  constructor(protected readonly meter: Meter) {}

  protected abstract begin(): Part;

  /** It gives null, which stands for the container's copy until that has been yielded. */
  protected enter(level: Level<Part>): Part {
    this.levels.push(level);
    return null as Part;
  }

  /** Does a piece of the work, and gives the result after the last. */
  protected advance(): Result | undefined {
    const { levels, meter } = this;
    const lastStep = meter.steps + PARTS_PER_PIECE;
    let part = this.hasBegun ? this.part : this.begin();
    this.hasBegun = true;
    for (let count = 0; levels.length > 0; count++) {
      if (count === PARTS_PER_PIECE || meter.steps >= lastStep) {
        this.part = part;
        return undefined;
      }
      const next = levels[levels.length - 1]!.next(part as Part);
      if (next.done) levels.pop();
      part = next.value as Part;
    }
    return part as Result;
  }

  pieces(): Pieces<Result> {
    return () => this.advance();
  }

  /**
   * For a caller outside the interpreter. It gives a promise only if it had to pause. `use` is called
   * while the copy still counts as the value being built.
   */
  inTurns<Used>(use: (result: Result) => Used | Promise<Used>): Used | Promise<Used> {
    const result = forOneTurn(this.meter, this.pieces());
    return result === undefined ? this.meter.afterPause(() => this.inTurns(use)) : use(result);
  }
}
