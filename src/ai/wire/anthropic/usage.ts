import { asAmount, asArray, asObject, isObject, type JsonObject } from "../../../data/json/read.js";
import type { UsageReport } from "../../reply.js";
import { countIn, type Counts, type UsageFormat } from "../usage-reader.js";

export const anthropicUsage: UsageFormat = {
  countsIn(json) {
    const usage = json.usage ?? asObject(json.message).usage;
    if (!isObject(usage)) return undefined;
    return { ...partsOf(usage), ...compactionIn(usage), costUsd: asAmount(usage.cost) };
  },
  sum,
  endsTurn: ({ type }) => type === "message_delta" || type === "message_stop",
};

function partsOf(usage: JsonObject): Counts {
  const writes = asObject(usage.cache_creation);
  return {
    uncached: countIn(usage.input_tokens),
    reads: countIn(usage.cache_read_input_tokens),
    writes: countIn(usage.cache_creation_input_tokens),
    briefWrites: countIn(writes.ephemeral_5m_input_tokens),
    hourWrites: countIn(writes.ephemeral_1h_input_tokens),
    output: countIn(usage.output_tokens),
    thinking: countIn(asObject(usage.output_tokens_details).thinking_tokens),
  };
}

const inCompaction = (part: string): string => `compaction.${part}`;

/** Compaction is billed, but left out of the other counts. */
function compactionIn({ iterations }: JsonObject): Counts {
  const sums: Counts = {};
  for (const iteration of asArray(iterations)) {
    if (!isObject(iteration) || iteration.type !== "compaction") continue;
    for (const [part, count] of Object.entries(partsOf(iteration))) {
      if (count !== undefined) sums[inCompaction(part)] = (sums[inCompaction(part)] ?? 0) + count;
    }
  }
  return sums;
}

function sum(counts: Counts): UsageReport {
  const all = (part: string): number => (counts[part] ?? 0) + (counts[inCompaction(part)] ?? 0);
  const itemised = all("briefWrites") + all("hourWrites");
  const writes = Math.max(all("writes"), itemised);
  return {
    inputTokens:
      counts.uncached === undefined ? undefined : all("uncached") + all("reads") + writes,
    outputTokens: counts.output === undefined ? undefined : all("output"),
    cacheReadInputTokens: all("reads"),
    cacheCreationInputTokens: writes,
    cacheCreation1hInputTokens: all("hourWrites") || (itemised === writes ? 0 : undefined),
    reasoningTokens: all("thinking"),
    costUsd: counts.costUsd,
  };
}
