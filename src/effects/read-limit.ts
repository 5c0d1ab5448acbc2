import { Fault } from "../support/fault.js";
import { MEGABYTE } from "../support/limits.js";

export function readTooLarge(what: string, maxBytes: number): Fault {
  const megabytes = Number((maxBytes / MEGABYTE).toPrecision(4));
  return new Fault(
    "LimitExceeded",
    `${what} is larger than the ${megabytes} MB that one read may hold in memory`,
  );
}
