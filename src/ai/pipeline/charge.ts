/** What a request is charged, from how it ended. */
import type { Target } from "../registry.js";
import type { Reply } from "../reply.js";
import type { Reservation } from "./budget.js";
import { costAt, toUsd, type Rates } from "./money.js";
import type { Charge } from "./usage.js";

export function chargeForReply(
  { backend, model }: Target,
  rates: Rates | undefined,
  held: Reservation,
  { usage: tokens, costUsd: reported }: Reply,
): Charge {
  // Some servers fill the counts with zeros, though no request is made of no tokens.
  const isHeld = held.cost > 0n || held.tokens > 0;
  const doubtsZero = isHeld && backend.name !== "stub";
  const isBlank = !tokens || (doubtsZero && tokens.inputTokens + tokens.outputTokens === 0);
  const cost = rates && costAt(rates, isBlank ? undefined : tokens);
  const costUsd = reported ?? (cost === undefined ? undefined : toUsd(cost));
  return {
    provider: backend.name,
    model,
    ...(tokens && { tokens }),
    ...(costUsd === undefined ? { unpriced: true, ...keptCost(held) } : { costUsd }),
    ...(isBlank && keptTokens(held)),
  };
}

export function chargeForFailure(
  { backend, model }: Target,
  held: Reservation,
  mayBeBilled: boolean,
): Charge {
  const kept = mayBeBilled && { ...keptCost(held), ...keptTokens(held) };
  return { provider: backend.name, model, ...kept };
}

function keptCost({ cost }: Reservation): Pick<Charge, "keptUsd"> {
  return cost > 0n ? { keptUsd: toUsd(cost) } : {};
}

function keptTokens({ tokens }: Reservation): Pick<Charge, "keptTokens"> {
  return tokens > 0 ? { keptTokens: tokens } : {};
}
