import type { Prices, PriceTier, TokenPrices } from "../ai/index.js";
import { quoteKey, type KeyPath, type ManifestDocument } from "./document.js";
import { TOKEN_PRICE_KEYS, type ProviderData } from "./schema.js";

type CostData = NonNullable<ProviderData["cost"]>;

/** The `cost` table of the provider or the model at `owner`. */
export function readCost(document: ManifestDocument, owner: KeyPath, cost: CostData): Prices {
  const path = [...owner, "cost"];
  if (cost.currency !== undefined && cost.currency.toUpperCase() !== "USD") {
    document.warn([...path, "currency"], {
      code: "manifest-unused-key",
      message: `${quoteKey([...path, "currency"])} is ignored: prices are counted as US dollars`,
      help: "convert the prices to US dollars, and remove `currency`",
    });
  }
  const prices = { ...tokenPrices(cost), perCallUsd: cost.per_call_usd };
  if (!cost.tiers) return prices;
  const isWritten = (key: string): boolean => document.has([...path, key]);
  // A model's tiers may rise from its provider's prices.
  const needsBase = owner[0] === "ai_provider" && cost.tiers.length > 0;
  if (needsBase && !isWritten("input_per_1m_usd") && !isWritten("output_per_1m_usd")) {
    document.error(path, {
      code: "manifest-missing-key",
      message: `${quoteKey(path)} has \`tiers\`, but no price for a request below them`,
      at: "key",
      help: "add `input_per_1m_usd` and `output_per_1m_usd` beside `tiers`",
    });
  }
  return { ...prices, tiers: readTiers(document, [...path, "tiers"], cost.tiers) };
}

function readTiers(
  document: ManifestDocument,
  path: KeyPath,
  tables: NonNullable<CostData["tiers"]>,
): PriceTier[] {
  const tiers: PriceTier[] = [];
  tables.forEach((table, index) => {
    if (table?.above_input_tokens === undefined) return;
    const { above_input_tokens: aboveInputTokens, ...prices } = table;
    const at = [...path, index];
    if (tiers.some((other) => other.aboveInputTokens === aboveInputTokens)) {
      document.error([...at, "above_input_tokens"], {
        code: "manifest-value",
        message: `two tiers begin above ${aboveInputTokens} input tokens`,
        help: "merge the two, or correct one's `above_input_tokens`",
      });
    }
    if (!TOKEN_PRICE_KEYS.some((key) => document.has([...at, key]))) {
      document.error(at, {
        code: "manifest-missing-key",
        message: `the tier above ${aboveInputTokens} input tokens has no price`,
        help: "add `input_per_1m_usd` and `output_per_1m_usd`",
      });
    }
    tiers.push({ aboveInputTokens, ...tokenPrices(prices) });
  });
  return tiers;
}

function tokenPrices(table: CostData): TokenPrices {
  return {
    inputPer1mUsd: table.input_per_1m_usd,
    outputPer1mUsd: table.output_per_1m_usd,
    cacheReadPer1mUsd: table.cache_read_per_1m_usd,
    cacheWritePer1mUsd: table.cache_write_per_1m_usd,
    cacheWrite1hPer1mUsd: table.cache_write_1h_per_1m_usd,
  };
}
