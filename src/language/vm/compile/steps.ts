import type { Pausable } from "../../../support/work.js";

/**
 * The work of one of the compiler's rules. A rule that may lead back to itself is yielded, and is
 * finished before the one that yielded it goes on, so deep code takes no deep stack. Any other is
 * called with `yield*`. Each `yield`, even of nothing, is a place to pause.
 */
export type Steps<Result = void> = Generator<Steps | void, Result, void>;

const STEPS_BETWEEN_YIELDS = 32;

export function* flatten(outermost: Steps): Pausable {
  const begun = [outermost];
  for (let taken = 1; begun.length > 0; taken++) {
    const next = begun[begun.length - 1]!.next();
    if (next.done) begun.pop();
    else if (next.value) begun.push(next.value);
    if (taken % STEPS_BETWEEN_YIELDS === 0) yield;
  }
}
