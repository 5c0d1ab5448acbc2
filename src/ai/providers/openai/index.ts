import { asObject, type JsonObject } from "../../../data/json/read.js";
import type { DiscoveredModel } from "../../model/backend.js";
import type { ProviderConfig } from "../../model/config.js";
import type { QuirkRule } from "../../model/quirks.js";
import { REQUEST_OPTIONS } from "../../model/request.js";
import type { Codec } from "../protocol/codec.js";
import { asLimit, namedEntries, type Ask, type InventorySource } from "../protocol/inventory.js";
import { decodeChat } from "./chat-decode.js";
import { encodeChat } from "./chat-encode.js";
import { ChatStream } from "./chat-stream.js";
import { decodeResponses, ResponsesStream } from "./responses-decode.js";
import { encodeResponses } from "./responses-encode.js";
import { openaiImages, openaiUsage, responsesUsage } from "./services.js";

/** OpenAI's own models, wherever they are hosted and in either protocol. */
const OPENAI_MODEL_RULES: readonly QuirkRule[] = [
  { match: "*", id_style: "openai" },
  { match: /^(gpt-\d|chatgpt-|o\d)/, unsupported: ["top_k", "min_p", "repetition_penalty"] },
  {
    match: /^(o\d|gpt-[5-9](?!.*-chat))/,
    pinned_samplers: true,
    encrypted_reasoning: true,
    max_tokens_field: "max_completion_tokens",
  },
  {
    match: /^(o3(?!-mini)|o4-mini)/,
    unsupported: ["stop", "top_k", "min_p", "repetition_penalty"],
  },
  { match: /^gpt-(5\.[1-9]|[6-9])/, samplers_without_reasoning: true },
  { match: /^gpt-(6-astra|6\.1-sol|6\.2-|.*-pro\b)/, samplers_without_reasoning: false },
  { match: /^gpt-(5\.[6-9]|[6-9])/, cache_marks: "prompt_cache_breakpoint" },
];

/** OpenAI gives names alone. Servers that imitate it add limits, each under a key of its own. */
export const openaiInventory: InventorySource = {
  replacing: /\/(chat\/completions|responses)$/,
  probePath: "/models",
  list: async (ask) => (await entriesOf(ask)).map(readModel),
};

export async function entriesOf(ask: Ask): Promise<[string, JsonObject][]> {
  const reply = await ask("/models");
  return namedEntries(Array.isArray(reply) ? reply : asObject(reply).data, "id");
}

function readModel([model, entry]: [string, JsonObject]): DiscoveredModel {
  const { context_length, context_window, max_model_len, max_context_length } = entry;
  const windows = [context_length, context_window, max_model_len, max_context_length];
  return { model, contextWindow: windows.map(asLimit).find(Boolean) };
}

/** OpenAI's Chat Completions, and the many servers that imitate it. */
export const openaiChat: Codec = {
  honours: REQUEST_OPTIONS,
  needsModel: true,
  rules: [
    ...OPENAI_MODEL_RULES,
    { match: /(mis|mix|codes|devs|minis|magis|pix)tral/i, id_style: "mistral" },
    { match: /^deepseek-(v[4-9]|reasoner)/, reasoning_field: "reasoning_content" },
    { match: "*claude*", id_style: "anthropic" },
  ],
  schemaDialect: "openai",
  encode: encodeChat,
  decode: decodeChat,
  usage: openaiUsage,
  stream: { framing: "sse", reader: (context) => new ChatStream(context) },
  image: openaiImages,
};

/** OpenAI's Responses API, used without storage: each request carries the whole conversation. */
export const openaiResponses: Codec = {
  honours: REQUEST_OPTIONS.filter((option) => option !== "stop"),
  lacksSamplers: ["topK", "minP", "repetitionPenalty", "seed"],
  needsModel: true,
  rules: [...OPENAI_MODEL_RULES, { match: "grok-*", encrypted_reasoning: true }],
  schemaDialect: "openai",
  encode: encodeResponses,
  decode: decodeResponses,
  usage: responsesUsage,
  stream: { framing: "sse", reader: (context) => new ResponsesStream(context) },
  image: openaiImages,
};

/**
 * OpenAI's newest models can use tools while they reason only through Responses. Any other host is
 * spoken to in Chat Completions, which is all that most imitations know.
 */
export function openaiPreset(base: string): ProviderConfig {
  const isOpenAI = URL.canParse(base) && /(^|\.)api\.openai\.com$/.test(new URL(base).hostname);
  return {
    name: "openai",
    endpoint: `${base}/${isOpenAI ? "responses" : "chat/completions"}`,
    requestShape: isOpenAI ? "openai_responses" : "openai_chat",
    auth: { type: "bearer", env: "OPENAI_API_KEY" },
    embeddings: {},
    quirks: { max_tokens_field: "max_completion_tokens" },
    modelPrefixes: [
      "gpt-",
      "chatgpt-",
      "o1",
      "o3",
      "o4-",
      "dall-e-",
      "text-embedding-3-",
      "text-embedding-ada-",
    ],
  };
}
