/** What a request is charged, from what its provider reported and how it ended. */
import type { Target } from "../registry.js";
import { NO_TOKENS, type Reply, type UsageReport } from "../reply.js";
import type { Request } from "../request.js";
import type { Reservation } from "./budget.js";
import { countTokens, writtenIn, type Counted } from "./count-tokens.js";
import { toUsd } from "./money.js";
import { chargesForTokens, costAt, dearest, mostCost, type Rates } from "./rates.js";
import type { Charge } from "./usage.js";

/** A request that has been sent. */
export interface Sent {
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
    ...(costSoFar > 0n && { costUsd: toUsd(costSoFar) }),
    unpriced: true,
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
