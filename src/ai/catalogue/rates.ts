/** Prices in the units of `toUnits`, and what a request comes to at them. */
import { isPriced, tierAt, tiersOf } from "../model/prices.js";
import type { TokenPrices, WriteMultiples } from "../model/prices.js";
import type { TokenUsage } from "../model/reply.js";
import { toUnits, toUnitsPerToken } from "../model/usage.js";
import { claudeCacheWrites } from "../providers/anthropic/index.js";
import type { Target } from "./registry.js";

/** For one token. */
interface TokenRates {
  readonly aboveInputTokens: number;
  readonly input: bigint;
  readonly output: bigint;
  readonly cacheRead: bigint;
  readonly cacheWrite: bigint;
  readonly cacheWrite1h: bigint;
}

export interface Rates {
  readonly perCall: bigint;
  /** From the lowest up. The first has the base prices, and takes a request of any size. */
  readonly tiers: readonly TokenRates[];
}

const USUAL_WRITES: WriteMultiples = { brief: 1, hour: 1 };

export function ratesOf({ backend, model, facts: { cost = {} } }: Target): Rates | undefined {
  if (!isPriced(cost)) return undefined;
  const writes = claudeCacheWrites(backend, model) ?? USUAL_WRITES;
  return {
    perCall: toUnits(cost.perCallUsd ?? 0),
    tiers: [
      tokenRates(cost, -1, writes),
      ...tiersOf(cost).map((tier) => tokenRates(tier, tier.aboveInputTokens, writes)),
    ],
  };
}

function tokenRates(
  prices: TokenPrices,
  aboveInputTokens: number,
  writes: WriteMultiples,
): TokenRates {
  const input = prices.inputPer1mUsd ?? 0;
  const write = prices.cacheWritePer1mUsd ?? input * writes.brief;
  const usualHour = writes.hour > 1 ? Math.max(write, input * writes.hour) : write;
  return {
    aboveInputTokens,
    input: toUnitsPerToken(input),
    output: toUnitsPerToken(prices.outputPer1mUsd ?? 0),
    cacheRead: toUnitsPerToken(prices.cacheReadPer1mUsd ?? input),
    cacheWrite: toUnitsPerToken(write),
    cacheWrite1h: toUnitsPerToken(prices.cacheWrite1hPer1mUsd ?? usualHour),
  };
}

/** For a request that can't be cached for an hour, so that it doesn't reserve at that price. */
export function withoutHourWrites(rates: Rates): Rates {
  return { ...rates, tiers: rates.tiers.map((tier) => ({ ...tier, cacheWrite1h: 0n })) };
}

/** The most that a token can cost in a request of up to this size, however it is cached. */
export function dearest(
  { tiers }: Rates,
  inputTokens = Infinity,
): { readonly input: bigint; readonly output: bigint } {
  let input = 0n;
  let output = 0n;
  for (const tier of tiers) {
    if (tier.aboveInputTokens >= inputTokens) break;
    input = greatest(input, tier.input, tier.cacheRead, tier.cacheWrite, tier.cacheWrite1h);
    output = greatest(output, tier.output);
  }
  return { input, output };
}

export function chargesForTokens(rates: Rates): boolean {
  const { input, output } = dearest(rates);
  return input > 0n || output > 0n;
}

/** The most that a request can cost that has up to so many tokens. */
export function mostCost(rates: Rates, inputTokens: number, outputTokens: number): bigint {
  const { input, output } = dearest(rates, inputTokens);
  return rates.perCall + BigInt(inputTokens) * input + BigInt(outputTokens) * output;
}

export function costAt({ perCall, tiers }: Rates, usage: TokenUsage): bigint {
  const { inputTokens, cacheReadInputTokens: read, cacheCreationInputTokens: written } = usage;
  const { cacheCreation1hInputTokens: longWritten = 0 } = usage;
  const rates = tierAt(tiers, inputTokens)!;
  return (
    perCall +
    BigInt(inputTokens - read - written) * rates.input +
    BigInt(read) * rates.cacheRead +
    BigInt(written - longWritten) * rates.cacheWrite +
    BigInt(longWritten) * rates.cacheWrite1h +
    BigInt(usage.outputTokens) * rates.output
  );
}

function greatest(...amounts: bigint[]): bigint {
  return amounts.reduce((a, b) => (a > b ? a : b));
}
