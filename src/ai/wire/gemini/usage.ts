import { asArray, asObject, asText, type JsonObject } from "../../../data/json/read.js";
import type { UsageReport } from "../../reply.js";
import { countIn, type UsageFormat } from "../usage-reader.js";

export const geminiUsage: UsageFormat = {
  find: (json) => json.usageMetadata,
  read,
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

function read(usage: JsonObject): UsageReport {
  const prompt = countIn(usage.promptTokenCount);
  const answer = countIn(usage.candidatesTokenCount);
  const thoughts = countIn(usage.thoughtsTokenCount) ?? 0;
  const totalTokens = countIn(usage.totalTokenCount);
  // What server-side tools fed the model is counted beside the prompt, unless the total denies it.
  const isAllCounted = totalTokens === (prompt ?? 0) + (answer ?? 0) + thoughts;
  const fromTools = isAllCounted ? 0 : (countIn(usage.toolUsePromptTokenCount) ?? 0);
  return {
    inputTokens: prompt === undefined ? undefined : prompt + fromTools,
    outputTokens: answer === undefined ? undefined : answer + thoughts,
    totalTokens,
    cacheReadInputTokens: countIn(usage.cachedContentTokenCount),
    reasoningTokens: thoughts,
  };
}
