import { asAmount, asCount, asObject } from "../../../data/json/read.js";
import type { TokenUsage } from "../../reply.js";

const XAI_TICKS_PER_USD = 1e10;

/** Reads the `usage` of either OpenAI protocol, under the names that any imitation gives it. */
export function usageOf(json: unknown): TokenUsage | undefined {
  const usage = asObject(json);
  const input = asCount(usage.prompt_tokens) ?? asCount(usage.input_tokens);
  const output = asCount(usage.completion_tokens) ?? asCount(usage.output_tokens);
  if (input === undefined && output === undefined) return undefined;
  const inputDetails = asObject(usage.prompt_tokens_details ?? usage.input_tokens_details);
  const outputDetails = asObject(usage.completion_tokens_details ?? usage.output_tokens_details);
  const reasoningTokens = firstCount(outputDetails.reasoning_tokens, usage.reasoning_tokens);
  // xAI counts reasoning beside the completion, which only the total gives away.
  const withReasoning = (output ?? 0) + reasoningTokens;
  const isBeside = usage.total_tokens === (input ?? 0) + withReasoning;
  return {
    inputTokens: input ?? 0,
    outputTokens: isBeside ? withReasoning : (output ?? 0),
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
    reasoningTokens,
  };
}

function firstCount(...values: unknown[]): number {
  return asCount(values.find(asCount)) ?? 0;
}

/** With the user's own upstream key, OpenRouter's `cost` is only its fee. */
export function costOf(json: unknown): number | undefined {
  const usage = asObject(json);
  const ticks = asAmount(usage.cost_in_usd_ticks);
  if (ticks !== undefined) return ticks / XAI_TICKS_PER_USD;
  const cost = asAmount(usage.cost) ?? asAmount(asObject(usage.cost).total_cost);
  const upstream = asAmount(asObject(usage.cost_details).upstream_inference_cost);
  return usage.is_byok === true && upstream !== undefined ? (cost ?? 0) + upstream : cost;
}
