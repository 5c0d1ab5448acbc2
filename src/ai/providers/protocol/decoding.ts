/** What several protocols do alike when they read a reply. */
import { asArray, asCount, asObject, asText, isObject } from "../../../data/json/read.js";
import type { JsonObject } from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import { AIError } from "../../model/error.js";
import type { FinishReason, Reply, UsageReport } from "../../model/reply.js";
import type { Counts, UsageFormat } from "./codec.js";

/** A member that holds the model's words. Taking one of another type as absent would lose them. */
export function replyText(value: unknown): string {
  if (value === undefined || value === null) return "";
  if (typeof value === "string") return value;
  throw new AIError("ProtocolError", "the reply has something other than a string as its text");
}

/** Some servers give arguments as an object, where the protocol has text. */
export function argumentText(given: unknown): string {
  if (given === undefined || given === null) return "";
  return typeof given === "string" ? given : writeJson(given);
}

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

/** A reply of text alone, with what the body tells of its end. */
export function plainReply(json: unknown, text: string): Reply {
  const body = asObject(json);
  const rawFinishReason = reasonIn(body);
  const wasCut = body.stop_type === "limit" || body.stopped_limit === true;
  return {
    text,
    toolCalls: [],
    parts: [],
    finishReason: wasCut ? "length" : finishReasonOf(rawFinishReason),
    rawFinishReason,
    model: asText(body.model),
  };
}

export function endsTurn(event: JsonObject): boolean {
  return reasonIn(event) !== undefined || event.done === true || event.stop === true;
}

function reasonIn(body: JsonObject): string | undefined {
  const choice = asObject(asArray(body.choices)[0]);
  return asText(choice.finish_reason ?? body.finish_reason ?? body.done_reason ?? body.stop_reason);
}

/** Looks where the common servers keep their counts. */
export const plainUsage: UsageFormat = {
  countsIn(json) {
    const given = isObject(json.usage) ? openaiCounts(json.usage) : undefined;
    const inputTokens =
      given?.inputTokens ?? countIn(json.tokens_evaluated ?? json.prompt_eval_count);
    const outputTokens = given?.outputTokens ?? countIn(json.tokens_predicted ?? json.eval_count);
    return (inputTokens ?? outputTokens) === undefined
      ? given
      : { ...given, inputTokens, outputTokens };
  },
  endsTurn,
};

/** Reads a count for a `UsageReport`. */
export function countIn(value: unknown): number | undefined {
  return value === undefined || value === null ? undefined : (asCount(value) ?? NaN);
}

/** Under the names that any imitation gives them. */
export function openaiCounts(usage: JsonObject): Counts {
  const inputDetails = asObject(usage.prompt_tokens_details ?? usage.input_tokens_details);
  const outputDetails = asObject(usage.completion_tokens_details ?? usage.output_tokens_details);
  return {
    inputTokens: firstCount(usage.prompt_tokens, usage.input_tokens),
    outputTokens: firstCount(usage.completion_tokens, usage.output_tokens),
    totalTokens: countIn(usage.total_tokens),
    cacheReadInputTokens: firstCount(
      inputDetails.cached_tokens,
      usage.prompt_cache_hit_tokens,
      usage.cache_read_input_tokens,
      usage.cached_tokens,
      usage.num_cached_tokens,
      asObject(usage.prompt_token_details).cached_tokens,
    ),
    cacheCreationInputTokens: firstCount(
      inputDetails.cache_write_tokens,
      inputDetails.cache_creation_input_tokens,
      usage.cache_creation_input_tokens,
    ),
    reasoningTokens: firstCount(outputDetails.reasoning_tokens, usage.reasoning_tokens),
  } satisfies UsageReport;
}

/** A server may have several names for a count, and fill in only one. */
function firstCount(...values: unknown[]): number | undefined {
  const counts = values.flatMap((value) => countIn(value) ?? []);
  return counts.find(Boolean) ?? counts[0];
}
