/** What keeps a run's reading and its connections from taking all that the process has. */
import { Fault } from "../support/fault.js";
import { MEGABYTE } from "../support/limits.js";
import { WaitingLine } from "../support/work.js";
import { abortFault } from "./abort.js";

/** Safely below the longest string that Node can make, even as base64. */
const MAX_READ_BYTES = 380 * MEGABYTE;

/** The most that one read of a file or of standard input may load. */
export function readLimit({ maxMemoryBytes }: { readonly maxMemoryBytes: number }): number {
  return Math.min(maxMemoryBytes, MAX_READ_BYTES);
}

/** Unlike the run's own limits, it is an `Err` for an operation that gives a `Result`. */
export class ReadTooLarge extends Fault {}

export function readTooLarge(what: string, maxBytes: number): Fault {
  const megabytes = Number((maxBytes / MEGABYTE).toPrecision(4));
  return new ReadTooLarge(
    "LimitExceeded",
    `${what} is larger than the ${megabytes} MB that one read may hold in memory`,
  );
}

/**
 * Lets so many of a run's operations work at once, and the rest wait in order. Each takes a file
 * descriptor, and `parMap` could otherwise take all that the process has.
 */
export class Admission {
  private readonly waiting = new WaitingLine();

  constructor(private free: number) {}

  /** When the run stops, those at work end, and so those that wait end too. */
  async run<Result>(signal: AbortSignal, operation: () => Promise<Result>): Promise<Result> {
    const mustWait = this.free === 0;
    if (mustWait) await this.waiting.wait();
    else this.free--;
    try {
      if (mustWait && signal.aborted) throw abortFault(signal);
      return await operation();
    } finally {
      if (!this.waiting.wakeFirst()) this.free++;
    }
  }
}
