import { asArray, asObject, asText, type JsonObject } from "../../../data/json/read.js";
import { vectorReply } from "../../embeddings/reply.js";
import { AIError } from "../../errors/ai-error.js";
import type { EmbeddingCodec } from "../codec.js";
import { openaiUsage } from "./usage.js";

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
