/** A model's prices in US dollars, as a manifest, a host or an inventory gives them. */
import { asAmount, asArray, asCount, isObject } from "../../data/json/read.js";
import { didYouMean, listNames } from "../../support/words.js";

export interface TokenPrices {
  readonly inputPer1mUsd?: number;
  readonly outputPer1mUsd?: number;
  /** For input read from the cache. Left out: the price of other input. */
  readonly cacheReadPer1mUsd?: number;
  /** For input written to it, and written for an hour. Left out: the vendor's multiple of input. */
  readonly cacheWritePer1mUsd?: number;
  readonly cacheWrite1hPer1mUsd?: number;
}

export interface Prices extends TokenPrices {
  readonly perCallUsd?: number;
  readonly tiers?: readonly PriceTier[];
}

/**
 * The prices of the whole of a long request. Those of input and output that are left out are as in
 * the tier below, and those of the cache keep their ratio to input.
 */
export interface PriceTier extends TokenPrices {
  /** Cached input counts too. */
  readonly aboveInputTokens: number;
}

/** What a write to the cache costs, as a multiple of other input. */
export interface WriteMultiples {
  readonly brief: number;
  readonly hour: number;
}

const CACHE_PRICES = ["cacheReadPer1mUsd", "cacheWritePer1mUsd", "cacheWrite1hPer1mUsd"] as const;
const TOKEN_PRICES = ["inputPer1mUsd", "outputPer1mUsd", ...CACHE_PRICES] as const;
const TIER_KEYS: readonly string[] = ["aboveInputTokens", ...TOKEN_PRICES];

/** Whether any price is given. If one is, those that are left out are zero. */
export function isPriced(prices: Prices = {}): boolean {
  return (prices.inputPer1mUsd ?? prices.outputPer1mUsd ?? prices.perCallUsd) !== undefined;
}

export function pricesTokens({ inputPer1mUsd, outputPer1mUsd }: TokenPrices = {}): boolean {
  return (inputPer1mUsd ?? outputPer1mUsd) !== undefined;
}

/** From the lowest up, each with the prices that it takes from the one below. */
export function tiersOf({ tiers = [], ...base }: Prices = {}): PriceTier[] {
  let below: TokenPrices = base;
  return tiers
    .toSorted((a, b) => a.aboveInputTokens - b.aboveInputTokens)
    .map((tier) => (below = filledIn(tier, below)));
}

function filledIn(tier: PriceTier, below: TokenPrices): PriceTier {
  const { inputPer1mUsd = below.inputPer1mUsd, outputPer1mUsd = below.outputPer1mUsd } = tier;
  const filled = { ...tier, inputPer1mUsd, outputPer1mUsd };
  const ratio = below.inputPer1mUsd ? (inputPer1mUsd ?? 0) / below.inputPer1mUsd : 1;
  for (const name of CACHE_PRICES) {
    const lower = below[name];
    if (lower !== undefined) filled[name] ??= lower * ratio;
  }
  return filled;
}

/** The tier of a request of this size, if it is in one. */
export function tierAt<Tier extends { readonly aboveInputTokens: number }>(
  ascending: readonly Tier[],
  inputTokens: number,
): Tier | undefined {
  return ascending.findLast(({ aboveInputTokens }) => inputTokens > aboveInputTokens);
}

/** For a host's prices, as a wrong one would leave a limit unenforced. Throws a `TypeError`. */
export function checkPrices(prices: Prices, owner: string): void {
  const problem = badPrice(prices, [...TOKEN_PRICES, "perCallUsd"], "") ?? badTiers(prices);
  if (problem) throw new TypeError(`in ${owner}, ${problem}`);
}

function badPrice<Table>(
  table: Table,
  names: readonly (keyof Table & string)[],
  path: string,
): string | undefined {
  const bad = names.find((name) => (table[name] ?? undefined) !== asAmount(table[name]));
  return bad && `\`${path}${bad}\` must be a number, 0 or more`;
}

function badTiers(prices: Prices): string | undefined {
  const { tiers = [] } = prices;
  if (asArray(tiers) !== tiers) return "`tiers` must be an array";
  if (tiers.length > 0 && !pricesTokens(prices)) {
    return "`tiers` needs `inputPer1mUsd` or `outputPer1mUsd` beside it, for shorter requests";
  }
  return tiers
    .map((tier, index) => badTier(tier, tiers.slice(0, index), `tiers[${index}]`))
    .find(Boolean);
}

function badTier(tier: PriceTier, earlier: readonly PriceTier[], path: string): string | undefined {
  if (!isObject(tier)) return `\`${path}\` must be an object`;
  const unknown = Object.keys(tier).find((key) => !TIER_KEYS.includes(key));
  if (unknown !== undefined) {
    const others =
      didYouMean(unknown, TIER_KEYS) ?? `there are ${listNames(TIER_KEYS, "and", Infinity)}`;
    return `there is no \`${path}.${unknown}\`; ${others}`;
  }
  const { aboveInputTokens } = tier;
  if (!asCount(aboveInputTokens)) {
    return `\`${path}.aboveInputTokens\` must be a whole number, 1 or more`;
  }
  if (earlier.some((other) => other?.aboveInputTokens === aboveInputTokens)) {
    return `two tiers begin above ${aboveInputTokens} input tokens`;
  }
  if (TOKEN_PRICES.every((name) => tier[name] === undefined)) return `\`${path}\` has no price`;
  return badPrice(tier, TOKEN_PRICES, `${path}.`);
}
