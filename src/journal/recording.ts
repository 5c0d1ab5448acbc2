/** For those who look at a run instead of repeating it. */
import type { Charge } from "../ai/index.js";
import { traitsOf } from "../effects/index.js";
import { runAtOnce, type Pausable } from "../support/work.js";
import type { Header } from "./format.js";
import { spelledOut } from "./ids.js";
import type { Ending, Operation, Outcome } from "./journal.js";
import { isUnansweredCall } from "./model-calls.js";
import { JournalReader, UNMETERED, type JournalText } from "./read.js";
import { mapFields, SharedLists } from "./shared-lists.js";
import { isStoredObject, type Stored } from "./stored.js";

/** Its `id` has no alias in it. */
export interface RecordedEffect extends Operation {
  readonly at: number;
  /** Absent if it was in flight when the run stopped. */
  finish?: { readonly outcome: Outcome; readonly ms: number };
}

export interface Recording {
  /** Absent if the run was killed before it had written one. */
  readonly header?: Header;
  /** By id, in the order in which they started. */
  readonly effects: Map<string, RecordedEffect>;
  /** What was spent on effects that were cut off, or done again. */
  readonly wasted: Charge[];
  readonly ending?: Ending;
}

/** Throws a `HostError` fault. */
export async function readRecording(text: JournalText): Promise<Recording> {
  const reader: JournalReader = new JournalReader(text, UNMETERED);
  const lists = new SharedLists();
  const effects = new Map<string, RecordedEffect>();
  const wasted: (readonly Charge[] | undefined)[] = [];
  let ending: Ending | undefined;
  for await (const line of reader.lines()) {
    ending = line.type === "end" ? line : undefined;
    if (line.type === "end") wasted.push(line.charges);
    for (const voided of line.type === "resume" ? line.redo : []) {
      const id = spelledOut(voided, reader.aliases);
      wasted.push(effects.get(id)?.finish?.outcome.charges);
      effects.delete(id);
    }
    if (line.type === "end" || line.type === "resume" || line.type === "alias") continue;
    const id = spelledOut(line.id, reader.aliases);
    if (line.type !== "result") {
      if (effects.has(id)) reader.refuseRepeated(line.id);
      const args = runAtOnce(
        mapFields(line.args, (list) => lists.read(list, whole, reader.refuse)),
      );
      effects.set(id, { id, op: line.op, args, at: line.at });
    }
    if (line.type !== "start") {
      const { ms, result, fault, charges } = line;
      effects.get(id)!.finish = { outcome: { result, fault, charges }, ms };
    }
  }
  return { header: reader.header, effects, wasted: wasted.flatMap((each) => each ?? []), ending };
}

function* whole(elements: Stored[]): Pausable<Stored[]> {
  yield;
  return elements;
}

/**
 * The default models that have answered a journal's calls. A journal of version 1 names none.
 * Throws a `HostError` fault.
 */
export async function defaultModelsIn(text: JournalText): Promise<Set<string>> {
  const reader = new JournalReader(text, UNMETERED);
  const answered = new Set<string>();
  const asking = new Set<string>();
  let resumed: { readonly model?: string } | undefined;
  for await (const line of reader.lines()) {
    if (line.type === "resume") resumed = line;
    if (!("op" in line)) continue;
    const { modelCall } = traitsOf(line.op);
    if (modelCall !== "whole" && modelCall !== "opening") continue;
    if (line.type !== "result" && !namesProvider(line.args[0])) asking.add(line.id);
    if (line.type === "start" || !asking.delete(line.id)) continue;
    const model = (resumed ?? reader.header)?.model;
    if (model !== undefined && !line.fault && !isUnansweredCall(line.op, line)) answered.add(model);
  }
  return answered;
}

/** Any other name may be a role, which stands for the default. */
function namesProvider(request: Stored | undefined): boolean {
  return (
    isStoredObject(request) && typeof request.model === "string" && request.model.includes("/")
  );
}
