/** Calls, in the words of OpenTelemetry's GenAI conventions. */
import type { Attributes } from "@opentelemetry/api";
import { isObject, parseJson } from "../../data/json/read.js";
import { writeJson } from "../../data/json/write.js";
import { messageHider, type Hide } from "../../data/secrets/hider.js";
import { isDistinct, secretVariables } from "../../data/secrets/rule.js";
import type { Registry } from "../catalogue/registry.js";
import { readVariable, type Environment } from "../model/config.js";
import type { AIEvent, CallIdentity } from "../model/events.js";
import { SAMPLER_NAMES, SAMPLERS } from "../model/options.js";
import type { Reply } from "../model/reply.js";
import { isMedia, type Message, type Part, type Request } from "../model/request.js";
import type { Charge } from "../model/usage.js";

export type EventOf<Type extends AIEvent["type"]> = Extract<AIEvent, { readonly type: Type }>;

const PROVIDER_NAMES = new Map([["gemini", "gcp.gemini"]]);
const OPERATIONS = new Map([
  ["gemini", "generate_content"],
  ["simple_completion", "text_completion"],
]);
/** Those that the conventions name. */
const TRACED_SAMPLERS = /^(temperature|top_p|top_k|seed|(frequency|presence)_penalty)$/;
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
  const samplers = SAMPLER_NAMES.filter((name) => TRACED_SAMPLERS.test(SAMPLERS[name].key)).map(
    (name) => [`gen_ai.request.${SAMPLERS[name].key}`, start.sampling[name]?.value] as const,
  );
  return defined({
    "gen_ai.output.type": request.embed ? undefined : start.output,
    "gen_ai.embeddings.dimension.count": request.embed?.dimensions,
    "gen_ai.request.stream": start.streams || undefined,
    "gen_ai.request.max_tokens": start.maxTokens,
    ...Object.fromEntries(samplers),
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

// Prompts and replies in the conventions' message format, for a host that has asked for them.

/** Hides what looks like a key, the secret variables, and every variable that a provider reads. */
export function secretHider(registry: Registry, env: Environment): Hide {
  const values = registry.backends
    .flatMap((backend) => backend.describe().variables)
    .flatMap(({ name }) => readVariable(env, name) ?? []);
  return messageHider([...values, ...[...secretVariables(env).values()].filter(isDistinct)]);
}

export function inputAttributes({ messages, tools, stop }: Request, hide: Hide): Attributes {
  const definitions = tools?.map((tool) => ({ type: "function", ...tool }));
  const history = messages.map((message) => ({ role: message.role, parts: partsOf(message) }));
  return defined({
    "gen_ai.input.messages": serialize(history, hide),
    "gen_ai.tool.definitions": definitions?.length ? serialize(definitions, hide) : undefined,
    "gen_ai.request.stop_sequences": stop?.map(hide),
  });
}

export function outputAttributes(reply: Reply, hide: Hide): Attributes {
  const { text: content, toolCalls, parts, finishReason } = reply;
  const message = {
    role: "assistant",
    parts: partsOf({ role: "assistant", content, toolCalls, parts }),
    finish_reason: finishReason === "tool_calls" ? "tool_call" : finishReason,
  };
  return { "gen_ai.output.messages": serialize([message], hide) };
}

function partsOf({ role, content, toolCalls = [], toolCallId, parts = [] }: Message): object[] {
  if (role === "tool") return [{ type: "tool_call_response", id: toolCallId, response: content }];
  return [
    ...parts.flatMap(describePart),
    ...(content ? [{ type: "text", content }] : []),
    ...toolCalls.map(({ id, name, arguments: text }) => ({
      type: "tool_call",
      id,
      name,
      arguments: parseJson(text) ?? text,
    })),
  ];
}

/** Media is named and not copied: it is large, and a signed URL is a secret. State is left out. */
function describePart(part: Part): object[] {
  if (isMedia(part)) return [{ type: "media", modality: part.type, mime_type: part.mimeType }];
  if (part.type === "opaque") return [];
  if (part.type === "reasoning")
    return part.text ? [{ type: "reasoning", content: part.text }] : [];
  return [{ ...part, state: undefined }];
}

function serialize(value: unknown, hide: Hide): string {
  // Keys are data too, in a tool's arguments.
  return writeJson(value, (_key, member) => {
    if (typeof member === "string") return hide(member);
    if (!isObject(member)) return member;
    return Object.fromEntries(Object.entries(member).map(([key, each]) => [hide(key), each]));
  });
}
