/** What requests have used and cost, summed exactly. */
import { withFields } from "../../support/with-fields.js";
import { NO_TOKENS, type TokenUsage } from "./reply.js";

/** What one request cost. It is plain JSON, so it can be stored, and booked again in a later run. */
export interface Charge {
  readonly provider: string;
  readonly model: string;
  /** Those that it is known to have used. */
  readonly tokens?: TokenUsage;
  readonly costUsd?: number;
  /** It may have cost more than `costUsd`, which is left out if no part of the cost is known. */
  readonly unpriced?: boolean;
  /** It may have used more than `tokens`. */
  readonly uncounted?: boolean;
  /** A reservation that goes on counting against a limit, as the true amount is not known. */
  readonly keptUsd?: number;
  readonly keptTokens?: number;
}

export interface Usage extends Omit<TokenUsage, "cacheCreation1hInputTokens"> {
  /** Requests sent, failed ones included. */
  readonly calls: number;
  /** The sum of the costs that are known. */
  readonly costUsd: number;
  /** Requests whose cost is not wholly known. If there are any, `costUsd` is only a lower bound. */
  readonly unpricedCalls: number;
  /** The same for tokens. Left out if there are none. */
  readonly uncountedCalls?: number;
  /** The share of `inputTokens` that was read from a cache, from 0 to 1. */
  readonly cacheHitRate: number;
  /** Under a limit: the most that those requests may have spent besides. */
  readonly keptUsd?: number;
  readonly keptTokens?: number;
}

/** An exact sum of charges. */
export class Tally {
  private readonly tokens = { ...NO_TOKENS };
  private calls = 0;
  private unpricedCalls = 0;
  private uncountedCalls = 0;
  private cost = 0n;
  private keptCost = 0n;
  private keptTokens = 0;

  add({ tokens, costUsd = 0, unpriced, uncounted, keptUsd = 0, keptTokens = 0 }: Charge): void {
    this.calls++;
    if (unpriced) this.unpricedCalls++;
    if (uncounted) this.uncountedCalls++;
    this.cost += toUnits(costUsd);
    this.keptCost += toUnits(keptUsd);
    this.keptTokens += keptTokens;
    if (!tokens) return;
    this.tokens.inputTokens += tokens.inputTokens;
    this.tokens.outputTokens += tokens.outputTokens;
    this.tokens.cacheReadInputTokens += tokens.cacheReadInputTokens;
    this.tokens.cacheCreationInputTokens += tokens.cacheCreationInputTokens;
    this.tokens.reasoningTokens += tokens.reasoningTokens;
  }

  plus(charges: Iterable<Charge>): Tally {
    const sum = Object.assign(new Tally(), this, { tokens: { ...this.tokens } }) as Tally;
    for (const charge of charges) sum.add(charge);
    return sum;
  }

  /** What counts against a cost limit, in units. */
  get committedCost(): bigint {
    return this.cost + this.keptCost;
  }

  get committedTokens(): number {
    return this.tokens.inputTokens + this.tokens.outputTokens + this.keptTokens;
  }

  get usage(): Usage {
    const { tokens, calls, unpricedCalls, uncountedCalls, keptCost, keptTokens } = this;
    const { inputTokens, cacheReadInputTokens } = tokens;
    return withFields(tokens, {
      calls,
      costUsd: toUsd(this.cost),
      unpricedCalls,
      cacheHitRate: inputTokens === 0 ? 0 : Math.min(cacheReadInputTokens / inputTokens, 1),
      ...(uncountedCalls > 0 && { uncountedCalls }),
      ...(keptCost > 0n && { keptUsd: toUsd(keptCost) }),
      ...(keptTokens > 0 && { keptTokens }),
    });
  }
}

export function usageOf(charges: Iterable<Charge>): Usage {
  return new Tally().plus(charges).usage;
}

/** Charges, summed in all and by model. */
export class Ledger {
  readonly total = new Tally();
  private readonly tallies = new Map<string, Tally>();

  add(charge: Charge): void {
    const name = charge.model ? `${charge.provider}/${charge.model}` : charge.provider;
    const tally = this.tallies.get(name) ?? new Tally();
    this.tallies.set(name, tally);
    tally.add(charge);
    this.total.add(charge);
  }

  /** By `provider/model`, in the order of first use. */
  get byModel(): Map<string, Usage> {
    return new Map(Array.from(this.tallies, ([name, { usage }]) => [name, usage]));
  }
}

// Money is counted in whole units of 10⁻¹⁵ dollars, so that sums and comparisons are exact.

const DECIMALS = 15;
const DECIMALS_PER_MILLION = DECIMALS - 6;
const UNITS_PER_USD = 1e15;
/** Below this, a floating-point product is off by less than half a unit, so rounding it is exact. */
const EXACT_BELOW = 1e15;

export function toUnits(usd: number): bigint {
  return usd === 0 ? 0n : scaled(usd, DECIMALS);
}

export function toUnitsPerToken(usdPerMillion: number): bigint {
  return scaled(usdPerMillion, DECIMALS_PER_MILLION);
}

export function toUsd(units: bigint): number {
  return units < EXACT_BELOW ? Number(units) / UNITS_PER_USD : Number(`${units}e-${DECIMALS}`);
}

/** In plain decimals, with as many as it takes: `$0.05`, `$0.0000012`. */
export function formatUsd(usd: number): string {
  const digits = String(toUnits(usd)).padStart(DECIMALS + 1, "0");
  const fraction = digits.slice(-DECIMALS).replace(/0+$/, "").padEnd(2, "0");
  return `$${digits.slice(0, -DECIMALS)}.${fraction}`;
}

/** Goes by the number's shortest decimal form, which is what its author wrote: 0.1 is a tenth. */
function scaled(value: number, decimals: number): bigint {
  const product = value * 10 ** decimals;
  if (product < EXACT_BELOW) return BigInt(Math.round(product));
  const [mantissa = "", exponent] = value.toExponential().split("e");
  const digits = mantissa.replace(".", "");
  const shift = Number(exponent) + decimals - (digits.length - 1);
  if (shift >= 0) return BigInt(digits) * 10n ** BigInt(shift);
  const divisor = 10n ** BigInt(-shift);
  return (BigInt(digits) + divisor / 2n) / divisor;
}
