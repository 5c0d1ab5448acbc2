import {
  asAmount,
  asArray,
  asObject,
  asText,
  isObject,
  type JsonObject,
} from "../../../data/json/read.js";
import type { UsageReport } from "../../reply.js";
import { countIn, type Counts, type UsageFormat } from "../usage-reader.js";

const XAI_TICKS_PER_USD = 1e10;

/** Of Chat Completions, and of the APIs for embeddings and images. */
export const openaiUsage: UsageFormat = {
  countsIn: (json) =>
    withCost(json.usage ?? asObject(json.x_groq).usage ?? firstChoice(json).usage),
  endsTurn: (event) => asText(firstChoice(event).finish_reason) !== undefined,
};

export const responsesUsage: UsageFormat = {
  countsIn: (json) => withCost(asObject(json.response).usage ?? json.usage),
  endsTurn: ({ type }) =>
    /^response\.(completed|incomplete|failed|cancelled|done)$/.test(asText(type) ?? ""),
};

function firstChoice({ choices }: JsonObject): JsonObject {
  return asObject(asArray(choices)[0]);
}

function withCost(usage: unknown): Counts | undefined {
  return isObject(usage) ? { ...openaiCounts(usage), costUsd: costOf(usage) } : undefined;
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

/** With the user's own upstream key, OpenRouter's `cost` is only its fee. */
function costOf(usage: JsonObject): number | undefined {
  const ticks = asAmount(usage.cost_in_usd_ticks);
  if (ticks !== undefined) return ticks / XAI_TICKS_PER_USD;
  const cost = asAmount(usage.cost) ?? asAmount(asObject(usage.cost).total_cost);
  const upstream = asAmount(asObject(usage.cost_details).upstream_inference_cost);
  if (usage.is_byok !== true) return cost;
  return upstream === undefined ? undefined : (cost ?? 0) + upstream;
}
