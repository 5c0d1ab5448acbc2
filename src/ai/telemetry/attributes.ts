/** Calls, in the words of OpenTelemetry's GenAI conventions. Nothing here holds a prompt or a reply. */
import type { Attributes } from "@opentelemetry/api";
import type { AIEvent, CallIdentity } from "../events.js";
import type { Charge } from "../pipeline/usage.js";
import type { Registry } from "../registry.js";
import type { Request } from "../request.js";

export type EventOf<Type extends AIEvent["type"]> = Extract<AIEvent, { readonly type: Type }>;

const PROVIDER_NAMES = new Map([["gemini", "gcp.gemini"]]);
const OPERATIONS = new Map([
  ["gemini", "generate_content"],
  ["simple_completion", "text_completion"],
]);
const UNKNOWN_PROVIDER = "unknown";

/** Those that spans and metrics share. */
export function targetAttributes(
  { provider, model }: Pick<CallIdentity, "provider" | "model">,
  registry: Registry,
  { output }: EventOf<"ai.start">,
): Attributes {
  const { shape = "", endpoint = "" } = registry.provider(provider)?.describe() ?? {};
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  // An address that comes from a variable is treated as a secret.
  const server = url && !url.hostname.includes("{") ? url : undefined;
  return defined({
    "gen_ai.operation.name": output === "embeddings" ? output : (OPERATIONS.get(shape) ?? "chat"),
    "gen_ai.provider.name": PROVIDER_NAMES.get(provider) ?? (provider || UNKNOWN_PROVIDER),
    // A name that led to no provider is a script's own text.
    "gen_ai.request.model": (provider && model) || undefined,
    "server.address": server?.hostname.replace(/^\[|\]$/g, ""),
    "server.port": server && Number(server.port || (server.protocol === "https:" ? 443 : 80)),
  });
}

export function spanName(target: Attributes): string {
  const { "gen_ai.operation.name": operation, "gen_ai.request.model": model } = target;
  return [operation, model].filter(Boolean).join(" ");
}

export function requestAttributes(start: EventOf<"ai.start">, request: Request): Attributes {
  const { temperature, topP, topK, seed } = start.sampling;
  return defined({
    "gen_ai.output.type": request.embed ? undefined : start.output,
    "gen_ai.embeddings.dimension.count": request.embed?.dimensions,
    "gen_ai.request.stream": start.streams || undefined,
    "gen_ai.request.max_tokens": start.maxTokens,
    "gen_ai.request.temperature": temperature?.value,
    "gen_ai.request.top_p": topP?.value,
    "gen_ai.request.top_k": topK?.value,
    "gen_ai.request.seed": seed?.value,
    "gen_ai.request.reasoning.level": request.reasoningEffort,
    "aifx.mode": start.mode,
    "aifx.call.id": start.callId,
  });
}

/** What is not known is left out, and never given as zero. */
export function usageAttributes({
  tokens: usage,
  costUsd,
  uncounted,
  unpriced,
}: Charge): Attributes {
  const known = (count?: number): number | undefined => (uncounted ? count || undefined : count);
  return defined({
    "gen_ai.usage.input_tokens": known(usage?.inputTokens),
    "gen_ai.usage.output_tokens": known(usage?.outputTokens),
    "gen_ai.usage.cache_read.input_tokens": usage?.cacheReadInputTokens || undefined,
    "gen_ai.usage.cache_creation.input_tokens": usage?.cacheCreationInputTokens || undefined,
    "gen_ai.usage.reasoning.output_tokens": usage?.reasoningTokens || undefined,
    "aifx.usage.partial": usage && uncounted,
    "aifx.cost_usd": unpriced ? undefined : costUsd,
  });
}

export function defined(attributes: Attributes): Attributes {
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== undefined));
}
