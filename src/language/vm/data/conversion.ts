/**
 * A copy of something nested, which can pause between any two parts.
 *
 * Each container on the way down has a generator, kept on a stack here. It converts a part with
 * `const copy = yield this.convert(part)`, where `convert` gives either the copy or, for another
 * container, what `enter` gave. So a scalar needs no generator, and depth needs no JavaScript stack.
 * Where a pause isn't needed after each part, `this.convert(part) ?? (yield null)` is quicker.
 */
import type { Meter } from "../meter.js";
import { forOneTurn, type Pieces } from "../pieces.js";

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
