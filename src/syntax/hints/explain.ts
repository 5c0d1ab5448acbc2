import { describe, type Explanation, type Failure } from "./failure.js";
import { HINTS } from "./habits.js";

/** Words a syntax error: as a known habit where the tokens show one, else as what was expected. */
export function explain(failure: Failure): Explanation {
  const { tokens, index, expected } = failure;
  const found = tokens[index]!;
  const scene = { ...failure, found, previous: tokens[index - 1], following: tokens[index + 1] };
  for (const hint of HINTS) {
    const explanation = hint(scene);
    if (explanation) return explanation;
  }
  const message = `expected ${expected}, found ${describe(found)}`;
  // What is missing at the end of a line belongs to that line.
  if (found.startsLine && index > failure.itemStart) {
    return {
      code: "syntax",
      message,
      at: scene.previous,
      label: `expected ${expected} after this`,
    };
  }
  return { code: "syntax", message };
}
