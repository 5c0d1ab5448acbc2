import { Fault } from "../support/fault.js";
import { MEGABYTE } from "../support/limits.js";

/** Unlike the run's own limits, it is an `Err` for an operation that gives a `Result`. */
export class ReadTooLarge extends Fault {}

export function readTooLarge(what: string, maxBytes: number): Fault {
  const megabytes = Number((maxBytes / MEGABYTE).toPrecision(4));
  return new ReadTooLarge(
    "LimitExceeded",
    `${what} is larger than the ${megabytes} MB that one read may hold in memory`,
  );
}
