/** What a request is charged, from what its provider reported and how it ended. */
import { chargesForTokens, costAt, dearest, mostCost, type Rates } from "../catalogue/rates.js";
import type { Target } from "../catalogue/registry.js";
import type { AIError } from "../model/error.js";
import { NO_TOKENS, type Reply, type TokenUsage, type UsageReport } from "../model/reply.js";
import { asksForHourCache, type Request } from "../model/request.js";
import { toUsd, type Charge } from "../model/usage.js";
import type { Reservation } from "./budget.js";

/** A request that has been sent. */
interface Sent {
  readonly target: Target;
  readonly request: Request;
  readonly rates: Rates | undefined;
  readonly held: Reservation;
}

export function chargeForReply(sent: Sent, report: UsageReport, reply: Reply): Charge {
  const counted = reply.usage
    ? { tokens: reply.usage, hasInput: true, hasOutput: true }
    : countTokens(report, sent.request, writtenIn(reply));
  return chargeFor(sent, counted, knownCost(sent, report, counted));
}

/** `mayBeBilled`: the provider may have set to work, whether or not it says so. */
export function chargeForFailure(sent: Sent, report: UsageReport, mayBeBilled: boolean): Charge {
  const { target, request, rates } = sent;
  const counted = countTokens(report, request, mayBeBilled ? "something" : "nothing");
  const { tokens, hasInput } = counted;
  if (tokens || report.costUsd) {
    // The counts of a turn that broke off are true as far as they go.
    const soFar = rates && tokens && hasInput ? costAt(rates, tokens) : 0n;
    return chargeFor(sent, counted, knownCost(sent, report, counted), soFar);
  }
  if (!mayBeBilled) return { provider: target.backend.name, model: target.model };
  const isFree = rates?.perCall === 0n && !chargesForTokens(rates);
  return chargeFor(sent, counted, isFree ? 0 : undefined);
}

function knownCost(
  { target, rates }: Sent,
  { costUsd: reported }: UsageReport,
  { tokens = NO_TOKENS, hasInput, hasOutput }: Counted,
): number | undefined {
  // A server writes 0 for a cost that it doesn't know, as it does for a count. A host means it.
  const isServer = target.backend.requestShape !== undefined;
  const isFiller = reported === 0 && isServer && (rates !== undefined || !hasInput);
  if (reported !== undefined && !isFiller) return reported;
  if (!rates) return undefined;
  const { input, output } = dearest(rates);
  const needsInput = input > 0n || rates.tiers.length > 1;
  const isKnown = (hasInput || !needsInput) && (hasOutput || output === 0n);
  return isKnown ? toUsd(costAt(rates, tokens)) : undefined;
}

/** What is not known counts against a limit as the most that it can have been. */
function chargeFor(
  { target, held }: Sent,
  { tokens, hasInput, hasOutput }: Counted,
  costUsd: number | undefined,
  costSoFar = 0n,
): Charge {
  const { inputTokens, outputTokens } = tokens ?? NO_TOKENS;
  const mostInput = Math.max(held.inputTokens, inputTokens);
  const mostOutput = Math.max(held.outputTokens, outputTokens);
  const rates = held.cost > 0n ? held.demand?.rates : undefined;
  const keptCost = rates ? mostCost(rates, mostInput, mostOutput) - costSoFar : 0n;
  const keptTokens = held.tokens > 0 ? mostInput + mostOutput - inputTokens - outputTokens : 0;
  const unpriced = {
    unpriced: true,
    ...(costSoFar > 0n && { costUsd: toUsd(costSoFar) }),
    ...(keptCost > 0n && { keptUsd: toUsd(keptCost) }),
  };
  const uncounted = { uncounted: true, ...(keptTokens > 0 && { keptTokens }) };
  return {
    provider: target.backend.name,
    model: target.model,
    ...(tokens && { tokens }),
    ...(costUsd === undefined ? unpriced : { costUsd }),
    ...(!(hasInput && hasOutput) && uncounted),
  };
}

const NEVER_CONNECTED =
  /\b(econnrefused|enotfound|eai_again|e(host|net)unreach)\b|connection refused|connect timeout|certificate/i;

/** Whether the provider may have set to work, and so may charge, though no reply was had. */
export function mayBeBilled({ code, status, message }: AIError): boolean {
  if (status >= 400) return code === "Timeout" && status !== 408;
  if (status > 0) return status < 300;
  return (code === "Timeout" || code === "ConnectionFailed") && !NEVER_CONNECTED.test(message);
}

interface Counted {
  /** What is known to have been used. Left out if that is nothing. */
  readonly tokens?: TokenUsage;
  /** Whether `tokens` has all of the input, and all of the output. */
  readonly hasInput: boolean;
  readonly hasOutput: boolean;
}

/** What shows that the model wrote: an answer, or only such signs as thinking or a broken turn. */
type Written = "answer" | "something" | "nothing";

function writtenIn({ text, toolCalls, parts, finishReason }: Reply): Written {
  if (text !== "" || toolCalls.length > 0) return "answer";
  return parts.length > 0 || finishReason === "length" ? "something" : "nothing";
}

/** The one place that decides how much of a provider's usage is believed, whatever its protocol. */
function countTokens(given: UsageReport, request: Request, written: Written): Counted {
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
