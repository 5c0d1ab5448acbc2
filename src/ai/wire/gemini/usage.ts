import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import type { UsageReport } from "../../reply.js";
import { countIn, type Counts, type UsageFormat } from "../usage-reader.js";

export const geminiUsage: UsageFormat = {
  countsIn({ usageMetadata: usage }) {
    if (!isObject(usage)) return undefined;
    return {
      prompt: countIn(usage.promptTokenCount),
      cached: countIn(usage.cachedContentTokenCount),
      toolResults: countIn(usage.toolUsePromptTokenCount),
      answer: countIn(usage.candidatesTokenCount),
      thoughts: countIn(usage.thoughtsTokenCount),
      totalTokens: countIn(usage.totalTokenCount),
    };
  },
  sum,
  endsTurn(event) {
    const reason = asText(candidateOf(event).finishReason);
    return reason !== undefined && reason !== "FINISH_REASON_UNSPECIFIED";
  },
  addsNothing: (event) =>
    asArray(asObject(candidateOf(event).content).parts).every((part) => asObject(part).text === ""),
};

function candidateOf({ candidates }: JsonObject): JsonObject {
  return asObject(asArray(candidates)[0]);
}

function sum(counts: Counts): UsageReport {
  const { prompt, cached, toolResults = 0, answer, thoughts = 0, totalTokens } = counts;
  // What server-side tools fed the model is counted beside the prompt, unless the total denies it.
  const isAllCounted = totalTokens === (prompt ?? 0) + (answer ?? 0) + thoughts;
  const fromTools = isAllCounted ? 0 : toolResults;
  return {
    inputTokens: prompt === undefined ? undefined : prompt + fromTools,
    outputTokens: answer === undefined ? undefined : answer + thoughts,
    totalTokens,
    cacheReadInputTokens: cached,
    reasoningTokens: thoughts,
  };
}
