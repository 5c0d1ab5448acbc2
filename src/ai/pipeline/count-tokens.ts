/** The one place that decides how much of a provider's usage is believed, whatever its protocol. */
import { NO_TOKENS, type Reply, type TokenUsage, type UsageReport } from "../reply.js";
import { asksForHourCache, type Request } from "../request.js";

export interface Counted {
  /** What is known to have been used. Left out if that is nothing. */
  readonly tokens?: TokenUsage;
  /** Whether `tokens` has all of the input, and all of the output. */
  readonly hasInput: boolean;
  readonly hasOutput: boolean;
}

/** What shows that the model wrote: an answer, or only such signs as thinking or a broken turn. */
export type Written = "answer" | "something" | "nothing";

export function writtenIn({ text, toolCalls, parts, finishReason }: Reply): Written {
  if (text !== "" || toolCalls.length > 0) return "answer";
  return parts.length > 0 || finishReason === "length" ? "something" : "nothing";
}

export function countTokens(given: UsageReport, request: Request, written: Written): Counted {
  const report = request.embed ? asInputAlone(given) : withCacheInInput(given);
  const { inputTokens = NaN, outputTokens, totalTokens = 0, reasoningTokens = 0 } = report;
  const { cacheCreationInputTokens: writes = 0 } = report;
  // Input that is not known to be cached is charged in full.
  const reads = report.cacheReadInputTokens || 0;
  const hourWrites = report.cacheCreation1hInputTokens ?? (asksForHourCache(request) ? writes : 0);
  // No request is made of no tokens. A comparison with a garbled count is false.
  const hasInput = inputTokens > 0 && reads + writes <= inputTokens && hourWrites <= writes;

  // What the total has beyond its parts is thinking that the provider doesn't itemise.
  const rest = totalTokens === 0 ? undefined : totalTokens - (inputTokens || NaN);
  const output = rest === undefined ? (outputTokens ?? NaN) : Math.max(rest, outputTokens ?? 0);
  const isDenied = outputTokens === undefined && rest !== undefined && rest < 0;
  const least = written === "answer" ? reasoningTokens + 1 : Number(written === "something");
  const hasOutput = !isDenied && output >= Math.max(least, reasoningTokens);

  const known = {
    ...NO_TOKENS,
    inputTokens: inputTokens || 0,
    outputTokens: Math.max(output || outputTokens || 0, reasoningTokens || 0),
    reasoningTokens: reasoningTokens || 0,
  };
  if (!hasInput) {
    const isBlank = known.inputTokens + known.outputTokens === 0;
    return { tokens: isBlank ? undefined : known, hasInput, hasOutput: hasOutput && !isBlank };
  }
  const cached = { cacheReadInputTokens: reads, cacheCreationInputTokens: writes };
  const forAnHour = hourWrites > 0 && { cacheCreation1hInputTokens: hourWrites };
  return { tokens: { ...known, ...cached, ...forAnHour }, hasInput, hasOutput };
}

/** Embedding writes no tokens, and some services give only a total. */
function asInputAlone({ inputTokens = 0, totalTokens = 0 }: UsageReport): UsageReport {
  return { inputTokens: Math.max(inputTokens, totalTokens), outputTokens: 0 };
}

/** Some gateways count cached input beside the rest, which only the total gives away. */
function withCacheInInput(report: UsageReport): UsageReport {
  const { inputTokens = NaN, outputTokens = NaN, totalTokens } = report;
  const cached = (report.cacheReadInputTokens ?? 0) + (report.cacheCreationInputTokens ?? 0);
  const isBeside =
    totalTokens === inputTokens + cached + outputTokens && cached !== report.reasoningTokens;
  return isBeside ? { ...report, inputTokens: inputTokens + cached } : report;
}
