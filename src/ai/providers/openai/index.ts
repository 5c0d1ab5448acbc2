/** OpenAI: its models' quirks, its schema dialect, its list of models, its codecs and its preset. */
import { asObject, type JsonObject } from "../../../data/json/read.js";
import type { DiscoveredModel } from "../../model/backend.js";
import type { Environment } from "../../model/config.js";
import type { QuirkRule } from "../../model/quirks.js";
import type { SchemaDialect } from "../../schema/dialects/adapt.js";
import { COMMON_BOUNDS, COMMON_FORMATS, COMMON_STRUCTURE } from "../../schema/dialects/subset.js";
import { baseUrl, type Codec, type Preset } from "../protocol/codec.js";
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

const FINER_BOUNDS = [
  "exclusiveMinimum",
  "exclusiveMaximum",
  "multipleOf",
  "minLength",
  "maxLength",
];
/** Lookaround and back-references, which a grammar cannot express. */
const IRREGULAR_PATTERN = /\(\?<?[=!]|\\[1-9k]/;

const DIALECT: SchemaDialect = {
  vendor: "OpenAI",
  structure: new Set([...COMMON_STRUCTURE, "const", "$schema"]),
  takesConstraint(keyword, value) {
    if (keyword === "format") return COMMON_FORMATS.includes(value);
    if (keyword === "pattern") return typeof value === "string" && !IRREGULAR_PATTERN.test(value);
    return COMMON_BOUNDS.includes(keyword) || FINER_BOUNDS.includes(keyword);
  },
  literalTypes: ["string", "number", "boolean", "null"],
  needsObjectRoot: true,
  isClosed: true,
  hasOptionalKeys: false,
  describesRefs: false,
  recursion: "any",
  limits: {
    properties: 5_000,
    "levels of nesting": 10,
    "enum values": 1_000,
    "characters in names and enum values": 120_000,
    "characters in an enum of over 250 values": 15_000,
  },
  readsAnyResponse: true,
  tools: "strict if they fit",
};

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
  honours: ["stop", "toolChoice", "reasoningEffort", "cache", "serverTools", "providerOptions"],
  samplers: (quirks) => ({
    temperature: "temperature",
    topP: "top_p",
    topK: "top_k",
    minP: "min_p",
    repetitionPenalty: quirks.repetition_penalty_field ?? "repetition_penalty",
    seed: quirks.seed_field ?? "seed",
  }),
  needsModel: true,
  rules: [
    ...OPENAI_MODEL_RULES,
    { match: /(mis|mix|codes|devs|minis|magis|pix)tral/i, id_style: "mistral" },
    { match: /^deepseek-(v[4-9]|reasoner)/, reasoning_field: "reasoning_content" },
    { match: "*claude*", id_style: "anthropic" },
  ],
  schemaDialect: DIALECT,
  modelList: openaiInventory,
  encode: encodeChat,
  decode: decodeChat,
  usage: openaiUsage,
  stream: { framing: "sse", reader: (context) => new ChatStream(context) },
  image: openaiImages,
};

/** OpenAI's Responses API, used without storage: each request carries the whole conversation. */
export const openaiResponses: Codec = {
  honours: ["toolChoice", "reasoningEffort", "cache", "serverTools", "providerOptions"],
  samplers: () => ({ temperature: "temperature", topP: "top_p" }),
  needsModel: true,
  rules: [...OPENAI_MODEL_RULES, { match: "grok-*", encrypted_reasoning: true }],
  schemaDialect: DIALECT,
  modelList: openaiInventory,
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
export function openaiPreset(env: Environment): Preset {
  const base = baseUrl(env, "OPENAI_BASE_URL", "https://api.openai.com/v1");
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
