import { asObject } from "../../data/json/read.js";
import type { Target } from "../registry.js";
import type { Request } from "../request.js";
import type { Policy, Preference } from "./policy.js";

/** Unsorted, OpenRouter favours hosts without recent outages, and cheap ones among those. */
const SORTS: Partial<Record<Preference, string>> = { cheapest: "price", fastest: "throughput" };

export function isOpenRouter({ backend }: Target): boolean {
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
