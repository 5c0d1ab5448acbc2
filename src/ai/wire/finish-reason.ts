import type { FinishReason } from "../reply.js";

const WORDS: readonly (readonly [FinishReason, readonly string[]])[] = [
  ["stop", ["stop", "end_turn", "stop_sequence", "eos", "eos_token", "complete", "completed"]],
  ["tool_calls", ["tool_calls", "tool_call", "tool_use", "function_call"]],
  [
    "length",
    ["length", "max_tokens", "max_output_tokens", "model_length", "model_context_window_exceeded"],
  ],
  ["content_filter", ["content_filter", "refusal", "safety", "recitation", "sensitive"]],
];

/** A whole reply that gives no reason has stopped. An unknown reason is never taken for a stop. */
export function finishReasonOf(word = "stop"): FinishReason {
  const wanted = word.toLowerCase();
  return WORDS.find(([, words]) => words.includes(wanted))?.[0] ?? "error";
}
