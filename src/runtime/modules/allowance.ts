/**
 * How much checking may be done in the host's own process, where the parser and the checker can't be
 * stopped within a module. Ordinary scripts are far within it. Passing it refuses nothing: the work
 * is done again in a child process.
 */
import { MEGABYTE } from "../../support/limits.js";
import { countMatches } from "../../support/search.js";
import { Fuel } from "../../support/work.js";

export class AllowanceSpent extends Error {}

// For one module. Each stands for a few tens of milliseconds at worst.
const MAX_LENGTH = 64 * 1024;
const MAX_TOKENS = 5000;
const MAX_FUEL = 25_000;

/** Beyond this depth the parser has to unwind its stack now and then, which is slow. */
const SHALLOW = 20;
const MAX_DEEP_PARTS = 200;

// For all the modules together, by estimates that err on the high side.
const MAX_BYTES = 32 * MEGABYTE;
const BYTES_PER_MODULE = 16 * 1024;
const BYTES_PER_CHARACTER = 4;
const BYTES_PER_TOKEN = 400;
const BYTES_PER_FUEL = 100;

/** Every token holds at least one of these, or follows one. Words in comments and strings count too. */
const TOKEN = /[A-Za-z_]\w*|\d+|\S/g;
/** These count twice, as each opens several rules. */
const OPENING = /[([{]/g;

/** Each method throws `AllowanceSpent`, before the work that would be too much. */
export class Allowance {
  private bytesLeft: number;
  private deepParts = 0;

  constructor(maxBytes: number) {
    this.bytesLeft = Math.min(maxBytes, MAX_BYTES);
  }

  toRead(length: number): void {
    if (length > MAX_LENGTH) throw new AllowanceSpent();
    this.take(BYTES_PER_MODULE + BYTES_PER_CHARACTER * length);
  }

  toParse(text: string): void {
    // Most scripts fit so easily that their length will do for a count.
    const isShort = text.length <= Math.min(MAX_TOKENS / 2, this.bytesLeft / BYTES_PER_TOKEN / 8);
    const tokens = isShort ? text.length : countMatches(TOKEN, text) + countMatches(OPENING, text);
    if (tokens > MAX_TOKENS) throw new AllowanceSpent();
    this.take(BYTES_PER_TOKEN * tokens);
  }

  readonly toNest = (depth: number): void => {
    if (depth > SHALLOW && ++this.deepParts > MAX_DEEP_PARTS) throw new AllowanceSpent();
  };

  /** For checking one module. It is far less than any is due, so running out says nothing of it. */
  fuel(): Fuel {
    const charge = (units: number): void => this.take(BYTES_PER_FUEL * units);
    return new Fuel(MAX_FUEL, () => new AllowanceSpent(), charge);
  }

  private take(bytes: number): void {
    if ((this.bytesLeft -= bytes) < 0) throw new AllowanceSpent();
  }
}
