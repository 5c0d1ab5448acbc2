/** Decides which of a journal's effects a resumed run has to do again. */
import { branchOf } from "./journal.js";
import { isUnansweredCall, OPEN_STREAM, PULL, replyOf } from "./operations.js";
import type { Effect, Recording } from "./read.js";

export function effectsToRedo({ effects, ending }: Recording): Effect[] {
  const all = [...effects.values()];
  // The script chose to end, and is not to be led elsewhere by another reply.
  if (ending?.status === "exited") return all.filter(({ finish }) => !finish);
  /** By branch: the number of its last operation, a `parMap` included. */
  const lastIn = new Map<string, number>();
  for (const { id } of all) {
    for (const [branch, number] of placesOf(id)) {
      lastIn.set(branch, Math.max(number, lastIn.get(branch) ?? 0));
    }
  }
  // The script has done nothing about such a failure yet, so it can still be given another outcome.
  const endedRun = ({ id, op, finish }: Effect): boolean =>
    finish !== undefined &&
    ending?.status === "failed" &&
    (finish.outcome.fault !== undefined || isUnansweredCall(op, finish.outcome)) &&
    placesOf(id).every(([branch, number]) => lastIn.get(branch) === number);

  const cutAt = brokenStreams(all, endedRun);
  const isCut = ({ id }: Effect): boolean =>
    placesOf(id).some(([branch, number]) => number >= (cutAt.get(branch) ?? Infinity));
  return all.filter((effect) => !effect.finish || endedRun(effect) || isCut(effect));
}

/**
 * By branch: the number of the operation that opened a stream that has no good end. A provider
 * can't continue a stream, so it starts anew, and with it all that its chunks made the script do.
 */
function brokenStreams(
  effects: readonly Effect[],
  endedRun: (effect: Effect) => boolean,
): Map<string, number> {
  // A chunk's callback may open a stream of its own.
  const open = new Map<string, number[]>();
  for (const effect of effects) {
    const { id, op, finish } = effect;
    if (op !== OPEN_STREAM && op !== PULL) continue;
    const branch = branchOf(id);
    const numbers = open.get(branch) ?? [];
    open.set(branch, numbers);
    if (op === OPEN_STREAM) numbers.push(Number(id.slice(branch.length)));
    if (finish && replyOf(op, finish.outcome) && !endedRun(effect)) numbers.pop();
  }
  return new Map([...open].map(([branch, numbers]) => [branch, numbers[0] ?? Infinity]));
}

/** For `4.0.2`: operation 4 of the entry, and operation 2 of the branch `4.0.`. */
function placesOf(id: string): [branch: string, number: number][] {
  const parts = id.split(".");
  const places: [string, number][] = [];
  for (let index = 0, branch = ""; index < parts.length; index += 2) {
    places.push([branch, Number(parts[index])]);
    branch += `${parts[index]}.${parts[index + 1]}.`;
  }
  return places;
}
