import { traitsOf } from "../effects/index.js";
import { isUnansweredCall } from "./model-calls.js";
import { JournalReader, UNMETERED, type JournalText } from "./read.js";
import { isStoredObject, type Stored } from "./stored.js";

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
