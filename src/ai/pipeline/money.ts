/** Money is counted in whole units of 10⁻¹⁵ dollars, so that sums and comparisons are exact. */
import type { Cost } from "../config.js";
import type { TokenUsage } from "../reply.js";

export interface Prices extends Cost {
  /** For input that is cached for an hour. Left out: the price of other cache writes. */
  readonly cacheWrite1hPer1mUsd?: number;
}

/** Prices in units, for one token or one call. */
export interface Rates {
  readonly input: bigint;
  readonly output: bigint;
  readonly cacheRead: bigint;
  readonly cacheWrite: bigint;
  readonly cacheWrite1h: bigint;
  readonly perCall: bigint;
}

const DECIMALS = 15;
const DECIMALS_PER_MILLION = DECIMALS - 6;
const UNITS_PER_USD = 1e15;
/** Below this, a floating-point product is off by less than half a unit, so rounding it is exact. */
const EXACT_BELOW = 1e15;

export function toUnits(usd: number): bigint {
  return usd === 0 ? 0n : scaled(usd, DECIMALS);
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

/** Whether any price is given. If one is, those that are left out are zero. */
export function isPriced(prices: Prices = {}): boolean {
  return (prices.inputPer1mUsd ?? prices.outputPer1mUsd ?? prices.perCallUsd) !== undefined;
}

export function ratesOf(prices: Prices = {}): Rates | undefined {
  if (!isPriced(prices)) return undefined;
  const rate = (price: number | undefined, otherwise: bigint): bigint =>
    price === undefined ? otherwise : scaled(price, DECIMALS_PER_MILLION);
  const input = rate(prices.inputPer1mUsd, 0n);
  const cacheWrite = rate(prices.cacheWritePer1mUsd, input);
  return {
    input,
    output: rate(prices.outputPer1mUsd, 0n),
    cacheRead: rate(prices.cacheReadPer1mUsd, input),
    cacheWrite,
    cacheWrite1h: rate(prices.cacheWrite1hPer1mUsd, cacheWrite),
    perCall: toUnits(prices.perCallUsd ?? 0),
  };
}

/** The most that one token of input can cost. Whether it is cached is the provider's choice. */
export function dearestInput({ input, cacheRead, cacheWrite, cacheWrite1h }: Rates): bigint {
  return [cacheRead, cacheWrite, cacheWrite1h].reduce((a, b) => (a > b ? a : b), input);
}

export function chargesForTokens(rates: Rates): boolean {
  return rates.output > 0n || dearestInput(rates) > 0n;
}

/** Nothing if the cost depends on a usage that was not reported. */
export function costAt(rates: Rates, usage: TokenUsage | undefined): bigint | undefined {
  if (!usage) return chargesForTokens(rates) ? undefined : rates.perCall;
  const { cacheReadInputTokens: read, cacheCreationInputTokens: written } = usage;
  const longWritten = Math.min(usage.cacheCreation1hInputTokens ?? 0, written);
  return (
    rates.perCall +
    BigInt(Math.max(usage.inputTokens - read - written, 0)) * rates.input +
    BigInt(read) * rates.cacheRead +
    BigInt(written - longWritten) * rates.cacheWrite +
    BigInt(longWritten) * rates.cacheWrite1h +
    BigInt(Math.max(usage.outputTokens, usage.reasoningTokens)) * rates.output
  );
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
