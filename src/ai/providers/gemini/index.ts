/** Gemini: its models' quirks, its schema dialect, its list of models, its codecs and its preset. */
import { asObject, asText, type JsonObject } from "../../../data/json/read.js";
import type { DiscoveredModel } from "../../model/backend.js";
import { readVariable, type Environment } from "../../model/config.js";
import type { QuirkRule } from "../../model/quirks.js";
import { vectorReply } from "../../model/reply.js";
import { mostTokensIn } from "../../model/request-size.js";
import type { SchemaDialect } from "../../schema/dialects/adapt.js";
import { COMMON_BOUNDS, COMMON_STRUCTURE } from "../../schema/dialects/subset.js";
import { baseUrl, type Codec, type EmbeddingCodec, type Preset } from "../protocol/codec.js";
import { allPages, asLimit, lists, namedEntries } from "../protocol/inventory.js";
import type { InventorySource } from "../protocol/inventory.js";
import { decodeGemini, geminiUsage } from "./decode.js";
import { addressOf, encodeGemini, encodeImage, resourceName } from "./encode.js";
import { CandidateReader, decodeEvents } from "./stream.js";

// A model that no later rule knows is taken to be like Gemini 3.
const RULES: readonly QuirkRule[] = [
  {
    match: "*",
    thinking: "level",
    always_thinks: true,
    efforts: ["minimal", "low", "medium", "high"],
  },
  {
    match: /gemini-(3[.\d]*-pro|3\.([7-9]|\d\d)-flash|(pro|flash)-latest)/i,
    efforts: ["low", "medium", "high"],
  },
  { match: /gemini-3-pro/i, efforts: ["low", "high"] },
  {
    match: /gemini-(3\.([6-9]|\d\d)-flash|3\.5-flash-lite)/i,
    unsupported: ["temperature", "top_p", "top_k"],
  },
  {
    match: /gemini-2\.5/i,
    thinking: "budget",
    efforts: ["minimal", "low", "medium", "high", "xhigh", "max"],
  },
  { match: /gemini-2\.5-flash/i, always_thinks: false },
  { match: /gemini-(1\.|2\.0|2\.5.*-(image|tts))|gemma-[1-3]/i, thinking: "none" },
  { match: /gemini-2\..*-image|gemma-[1-3]/i, schema_mode: "prompt" },
];

const DIALECT: SchemaDialect = {
  vendor: "Gemini",
  structure: new Set([...COMMON_STRUCTURE, "oneOf", "prefixItems", "propertyOrdering"]),
  takesConstraint: (keyword) => keyword === "format" || COMMON_BOUNDS.includes(keyword),
  literalTypes: ["string", "number"],
  needsObjectRoot: false,
  isClosed: false,
  hasOptionalKeys: true,
  describesRefs: false,
  recursion: "through optional keys",
  limits: {},
  readsAnyResponse: false,
  tools: "rewritten",
};

const geminiInventory: InventorySource = {
  probePath: "/models?pageSize=1",
  canonical: withoutCollection,
  async list(ask) {
    const pages = await allPages(ask, "/models?pageSize=100", "pageToken", (page) =>
      asText(page.nextPageToken),
    );
    // Google leaves an empty list out.
    return pages.flatMap((page) => namedEntries(page.models ?? [], "name")).map(readModel);
  },
};

function withoutCollection(name: string): string {
  return name.replace(/^models\//, "");
}

function readModel([name, entry]: [string, JsonObject]): DiscoveredModel {
  return {
    model: withoutCollection(name),
    contextWindow: asLimit(entry.inputTokenLimit),
    maxOutputTokens: asLimit(entry.outputTokenLimit),
    cannotChat: lists(entry.supportedGenerationMethods, "generateContent") === false,
  };
}

const SMALL_WINDOW = 2048;
const LARGE_WINDOW = 8192;
const HAS_SMALL_WINDOW = /embedding-00\d/;

/** `batchEmbedContents`, of the Gemini API. */
const geminiEmbeddings: EmbeddingCodec = {
  maxInputs: 100,
  windowOf: (model) => (HAS_SMALL_WINDOW.test(model) ? SMALL_WINDOW : LARGE_WINDOW),

  encode({ texts, dimensions }, { model }) {
    const requests = texts.map((text) => ({
      model: resourceName(model),
      content: { parts: [{ text }] },
      outputDimensionality: dimensions,
      // The field is recent, and a gateway may refuse it, so it goes only where it could matter.
      // The service is reported to cut the text even so, which leaves `windowOf` as the guard.
      embedContentConfig: mostTokensIn(text) > SMALL_WINDOW ? { autoTruncate: false } : undefined,
    }));
    return { body: { requests }, ...addressOf(model, "batchEmbedContents") };
  },

  usage: geminiUsage,

  decode(json) {
    const { embeddings } = asObject(json);
    if (!Array.isArray(embeddings)) return undefined;
    const vectors = embeddings.map((each) => asObject(each).values);
    return vectorReply(vectors);
  },
};

/** Google's `generateContent`, as the Gemini API and Vertex AI speak it. */
export const gemini: Codec = {
  honours: ["stop", "toolChoice", "reasoningEffort", "serverTools", "providerOptions"],
  samplers: () => ({ temperature: "temperature", topP: "topP", topK: "topK", seed: "seed" }),
  needsModel: true,
  rules: RULES,
  schemaDialect: DIALECT,
  modelList: geminiInventory,
  encode: encodeGemini,
  decode: (body, context) =>
    Array.isArray(body) ? decodeEvents(body, context) : decodeGemini(body, context),
  usage: geminiUsage,
  stream: { framing: "sse", reader: (context) => new CandidateReader(context) },
  embeddings: geminiEmbeddings,
  image: { encode: encodeImage, decode: decodeGemini, usage: geminiUsage },
};

export function geminiPreset(env: Environment): Preset {
  const firstSet = (...names: string[]): string =>
    names.find((name) => readVariable(env, name)) ?? names[0]!;
  const variable = firstSet("GEMINI_BASE_URL", "GOOGLE_GEMINI_BASE_URL", "GOOGLE_BASE_URL");
  const base = baseUrl(env, variable, "https://generativelanguage.googleapis.com");
  const hasVersion = /[^/]\/v\d\w*(\/|$)/.test(base);
  return {
    name: "gemini",
    aliases: ["google"],
    endpoint: hasVersion ? base : `${base}/v1beta`,
    requestShape: "gemini",
    auth: {
      type: "header",
      name: "x-goog-api-key",
      env: firstSet("GEMINI_API_KEY", "GOOGLE_API_KEY"),
    },
    embeddings: {},
    modelPrefixes: ["gemini-"],
  };
}
