import { countIn, type UsageFormat } from "../usage-reader.js";

export const ollamaUsage: UsageFormat = {
  countsIn(json) {
    const inputTokens = countIn(json.prompt_eval_count);
    const outputTokens = countIn(json.eval_count);
    if ((inputTokens ?? outputTokens) === undefined) return undefined;
    return {
      inputTokens,
      outputTokens,
      cacheReadInputTokens: countIn(json.prompt_eval_cached_count),
    };
  },
  endsTurn: ({ done }) => done === true,
};
