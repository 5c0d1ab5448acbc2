import { Fault } from "../support/fault.js";
import { MEGABYTE } from "../support/limits.js";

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
