/** Usage, images and embeddings, which are the same beside either of OpenAI's protocols. */
import { asAmount, asArray, asObject, asText, isObject } from "../../../data/json/read.js";
import type { JsonObject } from "../../../data/json/read.js";
import type { Warn } from "../../../support/host-callbacks.js";
import { AIError } from "../../model/error.js";
import { vectorReply } from "../../model/reply.js";
import type { Media } from "../../model/request.js";
import type {
  Counts,
  EmbeddingCodec,
  ImageCodec,
  ImageRequest,
  UsageFormat,
} from "../protocol/codec.js";
import { openaiCounts } from "../protocol/decoding.js";
import { mediaAt, withOptions } from "../protocol/encoding.js";

const XAI_TICKS_PER_USD = 1e10;

/** Of Chat Completions, and of the APIs for embeddings and images. */
export const openaiUsage: UsageFormat = {
  countsIn: (json) =>
    withCost(json.usage ?? asObject(json.x_groq).usage ?? firstChoice(json).usage),
  endsTurn: (event) => asText(firstChoice(event).finish_reason) !== undefined,
};

export const responsesUsage: UsageFormat = {
  countsIn: (json) => withCost(asObject(json.response).usage ?? json.usage),
  endsTurn: ({ type }) =>
    /^response\.(completed|incomplete|failed|cancelled|done)$/.test(asText(type) ?? ""),
};

function firstChoice({ choices }: JsonObject): JsonObject {
  return asObject(asArray(choices)[0]);
}

function withCost(usage: unknown): Counts | undefined {
  return isObject(usage) ? { costUsd: costOf(usage), ...openaiCounts(usage) } : undefined;
}

/** With the user's own upstream key, OpenRouter's `cost` is only its fee. */
function costOf(usage: JsonObject): number | undefined {
  const ticks = asAmount(usage.cost_in_usd_ticks);
  if (ticks !== undefined) return ticks / XAI_TICKS_PER_USD;
  const cost = asAmount(usage.cost) ?? asAmount(asObject(usage.cost).total_cost);
  const upstream = asAmount(asObject(usage.cost_details).upstream_inference_cost);
  if (usage.is_byok !== true) return cost;
  return upstream === undefined ? undefined : (cost ?? 0) + upstream;
}

const SIZES = new Map([
  ["1:1", "1024x1024"],
  ["3:2", "1536x1024"],
  ["2:3", "1024x1536"],
]);

/** The Images API, which stands beside either protocol's endpoint. */
export const openaiImages: ImageCodec = {
  encode(request, { warn }) {
    const { model, prompt, mimeType, providerOptions } = request;
    // DALL·E answers with a link unless told not to; later models refuse the field.
    const isDallE = model.startsWith("dall-e");
    if (isDallE && mimeType && mimeType !== "image/png") warn(`${model} makes only PNG pictures`);
    const body = {
      model,
      prompt,
      size: sizeOf(request, warn),
      response_format: isDallE ? "b64_json" : undefined,
      output_format: isDallE ? undefined : mimeType?.replace(/^image\/|\+xml$/g, ""),
    };
    return {
      body: withOptions(body, providerOptions),
      path: "/images/generations",
      replacing: /\/(chat\/completions|responses)$/,
    };
  },

  usage: openaiUsage,

  decode(json) {
    const body = asObject(json);
    if (!Array.isArray(body.data)) return undefined;
    const parts = asArray(body.data)
      .map(asObject)
      .flatMap((image): Media[] => {
        const [base64, url] = [asText(image.b64_json), asText(image.url)];
        if (base64) return [{ type: "image", base64, mimeType: imageType(body.output_format) }];
        return url ? [mediaAt("image", url)] : [];
      });
    return {
      text: "",
      toolCalls: [],
      parts,
      finishReason: "stop",
      model: asText(body.model),
    };
  },
};

export function imageType(format: unknown): string {
  return format === "svg" ? "image/svg+xml" : `image/${asText(format) ?? "png"}`;
}

/** The API takes a size in pixels, and no ratio. */
function sizeOf({ size, aspectRatio }: ImageRequest, warn: Warn): string | undefined {
  if (size && aspectRatio) warn("a picture's `size` is sent in place of its aspect ratio");
  if (size || !aspectRatio) return size;
  const usual = SIZES.get(aspectRatio);
  if (usual) return usual;
  const [width = 0, height = 0] = aspectRatio.split(":").map(Number);
  if (!(width > 0 && height > 0)) {
    const message = `${JSON.stringify(aspectRatio)} is not a ratio such as 16:9`;
    throw new AIError("ProtocolError", message);
  }
  // Models that take any size want multiples of 16.
  const side = (share: number): number => Math.round((96 * share) / Math.max(width, height)) * 16;
  return `${side(width)}x${side(height)}`;
}

/** The Embeddings API, which stands beside either protocol's endpoint. */
export const openaiEmbeddings: EmbeddingCodec = {
  maxTokens: 300_000,

  encode: ({ texts, dimensions }, { model, provider }) => ({
    body: { model, input: texts, dimensions },
    path: provider.embeddings?.endpoint ? undefined : "/embeddings",
    replacing: /\/(chat\/completions|completions|responses|messages)$/,
  }),

  usage: openaiUsage,

  decode(json) {
    const body = asObject(json);
    if (!Array.isArray(body.data)) return undefined;
    const vectors = inOrder(asArray(body.data).map(asObject)).map(({ embedding }) => embedding);
    return { ...vectorReply(vectors), model: asText(body.model) };
  },
};

/** Servers written with protocol buffers leave out an `index` of 0, and some have none at all. */
function inOrder(entries: readonly JsonObject[]): readonly JsonObject[] {
  if (entries.every(({ index }) => (index ?? undefined) === undefined)) return entries;
  const byIndex = new Map(entries.map((entry) => [entry.index ?? 0, entry]));
  return entries.map((_, index) => {
    const entry = byIndex.get(index);
    if (entry) return entry;
    throw new AIError("ProtocolError", `the reply has no vector with the index ${index}`);
  });
}
