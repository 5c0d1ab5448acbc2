import { asObject, asText } from "../../../data/json/read.js";
import { vectorReply } from "../../embeddings/reply.js";
import type { EmbeddingCodec } from "../codec.js";
import { ollamaUsage } from "./usage.js";

export const ollamaEmbeddings: EmbeddingCodec = {
  // Ollama has no limit, but on a CPU a larger batch can outlast the call's deadline.
  maxInputs: 128,

  encode: ({ texts, dimensions }, { model, provider }) => ({
    body: { model, input: texts, truncate: false, dimensions },
    path: provider.embeddings?.endpoint ? undefined : "/embed",
    replacing: /\/chat$/,
  }),

  usage: ollamaUsage,

  decode(json) {
    const { embeddings, model } = asObject(json);
    if (!Array.isArray(embeddings)) return undefined;
    return { ...vectorReply(embeddings), model: asText(model) };
  },
};
