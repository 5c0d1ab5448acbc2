import { asAmount, asArray, asObject, type JsonObject } from "../../../data/json/read.js";
import type { UsageReport } from "../../reply.js";
import { countIn, type UsageFormat } from "../usage-reader.js";

export const anthropicUsage: UsageFormat = {
  find: (json) => json.usage ?? asObject(json.message).usage,
  read,
  endsTurn: ({ type }) => type === "message_delta" || type === "message_stop",
};

function read(usage: JsonObject): UsageReport {
  // Compaction is billed, but left out of the totals.
  const compactions = asArray(usage.iterations)
    .map(asObject)
    .filter(({ type }) => type === "compaction");
  const sum = (pick: (counts: JsonObject) => unknown): number | undefined => {
    const more = compactions.reduce((total, each) => total + (countIn(pick(each)) ?? 0), 0);
    const own = countIn(pick(usage));
    return more === 0 ? own : (own ?? 0) + more;
  };
  const uncached = sum((counts) => counts.input_tokens);
  const cacheRead = sum((counts) => counts.cache_read_input_tokens) ?? 0;
  const hourWrites = sum((counts) => asObject(counts.cache_creation).ephemeral_1h_input_tokens);
  const briefWrites = sum((counts) => asObject(counts.cache_creation).ephemeral_5m_input_tokens);
  const cacheWrites = Math.max(
    sum((counts) => counts.cache_creation_input_tokens) ?? 0,
    (hourWrites ?? 0) + (briefWrites ?? 0),
  );
  return {
    inputTokens: uncached === undefined ? undefined : uncached + cacheRead + cacheWrites,
    outputTokens: sum((counts) => counts.output_tokens),
    cacheReadInputTokens: cacheRead,
    cacheCreationInputTokens: cacheWrites,
    cacheCreation1hInputTokens: briefWrites === undefined ? hourWrites : cacheWrites - briefWrites,
    reasoningTokens: sum((counts) => asObject(counts.output_tokens_details).thinking_tokens),
    costUsd: asAmount(usage.cost),
  };
}
