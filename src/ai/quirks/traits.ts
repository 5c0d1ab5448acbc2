import type { ModelTraits } from "../backend.js";
import type { RequestOption, Sampling } from "../request.js";
import type { Quirks } from "./keys.js";

type Unsupported = NonNullable<Quirks["unsupported"]>[number];

const OPTIONS: Partial<Record<Unsupported, RequestOption>> = {
  stop: "stop",
  tool_choice: "toolChoice",
  reasoning_effort: "reasoningEffort",
  cache: "cache",
  server_tools: "serverTools",
};

const SAMPLERS: Partial<Record<Unsupported, keyof Sampling>> = {
  temperature: "temperature",
  top_p: "topP",
  top_k: "topK",
  min_p: "minP",
  repetition_penalty: "repetitionPenalty",
  seed: "seed",
};

/** `lackedSamplers` are those for which the protocol has no field. */
export function traitsOf(
  quirks: Quirks,
  reasoningEffort: string | undefined,
  lackedSamplers: readonly (keyof Sampling)[] = [],
): ModelTraits {
  const { unsupported = [] } = quirks;
  const isFreed = quirks.samplers_without_reasoning === true && reasoningEffort === "none";
  const samplers = unsupported.flatMap((name) => SAMPLERS[name] ?? []);
  return {
    pinsSamplers: quirks.pinned_samplers === true && !isFreed,
    unsupportedOptions: unsupported.flatMap((name) => OPTIONS[name] ?? []),
    unsupportedSamplers: [...new Set([...lackedSamplers, ...samplers])],
  };
}
