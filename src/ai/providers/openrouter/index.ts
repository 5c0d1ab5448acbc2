/** OpenRouter: its preset, its priced list of models, and the policy that it is told. */
import { asAmount, asArray, asObject, asText, type JsonObject } from "../../../data/json/read.js";
import type { Backend, DiscoveredModel } from "../../model/backend.js";
import type { Environment } from "../../model/config.js";
import type { Policy, Preference } from "../../model/policy.js";
import type { Prices } from "../../model/prices.js";
import type { Request } from "../../model/request.js";
import { entriesOf, openaiInventory } from "../openai/index.js";
import { baseUrl, type Preset } from "../protocol/codec.js";
import { asLimit, lists, type InventorySource } from "../protocol/inventory.js";

export function openrouterPreset(env: Environment): Preset {
  return {
    name: "openrouter",
    endpoint: `${baseUrl(env, "OPENROUTER_BASE_URL", "https://openrouter.ai/api/v1")}/chat/completions`,
    requestShape: "openai_chat",
    auth: { type: "bearer", env: "OPENROUTER_API_KEY" },
    embeddings: {},
    quirks: { require_parameters: true, effort_field: "reasoning", cache_marks: "cache_control" },
    modelList: openrouterInventory,
    // It asks for a wait when calls in flight hold credit that will come back.
    causeOf: (status, waitMs) => (status === 402 && waitMs > 0 ? "RateLimit" : undefined),
    routerModels: ["auto", "openrouter/auto", "openrouter/free"],
  };
}

const TOKENS_PER_PRICE = 1e6;

/** Other services have a `pricing` too, in other units, so only OpenRouter's is read. */
const openrouterInventory: InventorySource = {
  ...openaiInventory,
  list: async (ask) => (await entriesOf(ask)).map(readOpenRouterModel),
};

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

/** Unsorted, OpenRouter favours hosts without recent outages, and cheap ones among those. */
const SORTS: Partial<Record<Preference, string>> = { cheapest: "price", fastest: "throughput" };

export function isOpenRouter({ backend }: { readonly backend: Backend }): boolean {
  return backend.name === "openrouter";
}

/** OpenRouter chooses among a model's hosts, so it is told the policy, over what the script says. */
export function withForwardedPolicy(
  request: Request,
  { fallback, require = [], prefer, maxPrice }: Policy,
  hosts: readonly string[],
): Request {
  const sort = prefer && SORTS[prefer];
  const forwarded = {
    ...(hosts.length > 0 && { order: hosts }),
    ...((hosts.length > 0 || !fallback) && { allow_fallbacks: fallback }),
    ...(require.length > 0 && { require_parameters: true }),
    ...(sort && { sort }),
    ...(maxPrice !== undefined && { max_price: { prompt: maxPrice, completion: maxPrice } }),
  };
  if (Object.keys(forwarded).length === 0) return request;
  const over = (options: Request["providerOptions"]): Request["providerOptions"] => ({
    ...options,
    provider: { ...asObject(options?.provider), ...forwarded },
  });
  const { image } = request;
  return image
    ? { ...request, image: { ...image, providerOptions: over(image.providerOptions) } }
    : { ...request, providerOptions: over(request.providerOptions) };
}
