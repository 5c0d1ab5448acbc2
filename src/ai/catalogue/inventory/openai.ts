import { asAmount, asArray, asObject, asText, type JsonObject } from "../../../data/json/read.js";
import type { Prices } from "../../prices.js";
import type { DiscoveredModel } from "../facts.js";
import type { Ask } from "../service.js";
import { asLimit, lists, namedEntries, type InventorySource } from "./source.js";

const TOKENS_PER_PRICE = 1e6;

/** OpenAI gives names alone. Servers that imitate it add limits, each under a key of its own. */
export const openaiInventory: InventorySource = {
  replacing: /\/(chat\/completions|responses)$/,
  probePath: "/models",
  list: async (ask) => (await entriesOf(ask)).map(readModel),
};

/** Other services have a `pricing` too, in other units, so only OpenRouter's is read. */
export const openrouterInventory: InventorySource = {
  ...openaiInventory,
  list: async (ask) => (await entriesOf(ask)).map(readOpenRouterModel),
};

async function entriesOf(ask: Ask): Promise<[string, JsonObject][]> {
  const reply = await ask("/models");
  return namedEntries(Array.isArray(reply) ? reply : asObject(reply).data, "id");
}

function readModel([model, entry]: [string, JsonObject]): DiscoveredModel {
  const { context_length, context_window, max_model_len, max_context_length } = entry;
  const windows = [context_length, context_window, max_model_len, max_context_length];
  return { model, contextWindow: windows.map(asLimit).find(Boolean) };
}

function readOpenRouterModel([model, entry]: [string, JsonObject]): DiscoveredModel {
  const { supported_parameters: parameters } = entry;
  return {
    model,
    contextWindow: asLimit(entry.context_length),
    maxOutputTokens: asLimit(asObject(entry.top_provider).max_completion_tokens),
    cost: readPrices(asObject(entry.pricing)),
    capabilities: {
      tool_calling: lists(parameters, "tools"),
      vision: lists(asObject(entry.architecture).input_modalities, "image"),
      // A model without these is still asked for JSON, in the prompt.
      structured_outputs: lists(parameters, "structured_outputs") || undefined,
      json_mode: lists(parameters, "response_format") || undefined,
    },
  };
}

/**
 * A router, whose price depends on the model that it picks, is listed at -1. Where a price varies
 * with the hour or the prompt's length, the highest counts, so that a cost limit holds.
 */
function readPrices(base: JsonObject): Prices | undefined {
  const tiers = [base, ...asArray(base.overrides).map(asObject)];
  const highest = (key: string): number | undefined => {
    const prices = tiers.flatMap((tier) => dollars(tier[key]) ?? []);
    return dollars(base[key]) === undefined ? undefined : Math.max(...prices);
  };
  const inputPer1mUsd = perMillion(highest("prompt"));
  const outputPer1mUsd = perMillion(highest("completion"));
  if (inputPer1mUsd === undefined || outputPer1mUsd === undefined) return undefined;
  return {
    inputPer1mUsd,
    outputPer1mUsd,
    cacheReadPer1mUsd: perMillion(highest("input_cache_read")),
    cacheWritePer1mUsd: perMillion(highest("input_cache_write")),
    cacheWrite1hPer1mUsd: perMillion(highest("input_cache_write_1h")),
    perCallUsd: highest("request") || undefined,
  };
}

function dollars(price: unknown): number | undefined {
  return asAmount(Number(asText(price)?.trim() || NaN));
}

/** Rounded, because 0.0000001 times a million is not 0.1 in binary. */
function perMillion(perToken: number | undefined): number | undefined {
  return perToken && Number((perToken * TOKENS_PER_PRICE).toPrecision(15));
}
