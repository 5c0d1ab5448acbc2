import { countIn, type UsageFormat } from "../usage-reader.js";

export const ollamaUsage: UsageFormat = {
  find({ prompt_eval_count: input, eval_count: output, prompt_eval_cached_count: cached }) {
    return (input ?? output) === undefined ? undefined : { input, output, cached };
  },
  read: ({ input, output, cached }) => ({
    inputTokens: countIn(input),
    outputTokens: countIn(output),
    cacheReadInputTokens: countIn(cached),
  }),
  endsTurn: ({ done }) => done === true,
};
