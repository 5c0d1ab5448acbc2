import type { Backend } from "../backend.js";
import { AIError } from "../errors/ai-error.js";
import { classifyError } from "../errors/classify-thrown.js";
import { interruptible } from "../pipeline/timing.js";
import type { Catalogue } from "./catalogue.js";
import { serviceKey } from "./knowledge.js";

const DEFAULT_INVENTORY_TIMEOUT_MS = 5_000;

/** Asks one provider for its models, and notes how it went. It rejects only when it is aborted. */
export async function refreshInventory(
  backend: Backend,
  catalogue: Catalogue,
  signals: readonly AbortSignal[],
  timeoutMs = DEFAULT_INVENTORY_TIMEOUT_MS,
): Promise<void> {
  const { inventory, name } = backend;
  const { knowledge } = catalogue;
  if (!inventory) return;
  const reason = reasonToSkip(backend, catalogue);
  if (reason) {
    knowledge.setbacks.set(serviceKey(backend), { state: "skipped", reason });
    return;
  }
  const error = (): AIError =>
    new AIError("Timeout", `${name} gave no whole list within ${timeoutMs} ms`);
  try {
    knowledge.record(backend, await interruptible(inventory, signals, { ms: timeoutMs, error }));
  } catch (thrown) {
    for (const signal of signals) signal.throwIfAborted();
    const { code, message } = classifyError(thrown);
    knowledge.setbacks.set(serviceKey(backend), { state: "failed", code, reason: message });
  }
}

function reasonToSkip(backend: Backend, catalogue: Catalogue): string | undefined {
  if (catalogue.providerMark(backend).status === "inactive") return "it is marked inactive";
  const unset = backend.describe().variables.filter(({ set, optional }) => !set && !optional);
  if (unset.length === 0) return undefined;
  const names = unset.map(({ name }) => name).join(" and ");
  return `${names} ${unset.length === 1 ? "is" : "are"} not set`;
}
