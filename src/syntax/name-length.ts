import type { Reporter } from "./reporter.js";
import type { Token } from "./tokens.js";

/** A name is repeated in messages and in every copy of a value, so a long one multiplies. */
const MAX_NAME_LENGTH = 1000;

export function checkNameLength(name: string, token: Token, reporter: Reporter): void {
  if (name.length <= MAX_NAME_LENGTH) return;
  reporter.giveUp(reporter.spanOf(token), {
    code: "limit-name-length",
    message: `this name is too long: the limit on a name is ${MAX_NAME_LENGTH} characters`,
  });
}
