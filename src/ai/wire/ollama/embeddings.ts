import { asCount, asObject, asText } from "../../../data/json/read.js";
import { vectorReply } from "../../embeddings/reply.js";
import type { EmbeddingCodec } from "../codec.js";

export const ollamaEmbeddings: EmbeddingCodec = {
  // Ollama has no limit, but on a CPU a larger batch can outlast the call's deadline.
  maxInputs: 128,

  encode: ({ texts, dimensions }, { model, provider }) => ({
    body: { model, input: texts, truncate: false, dimensions },
    path: provider.embeddings?.endpoint ? undefined : "/embed",
    replacing: /\/chat$/,
  }),

  decode(json) {
    const { embeddings, prompt_eval_count, model } = asObject(json);
    if (!Array.isArray(embeddings)) return undefined;
    return { ...vectorReply(embeddings, asCount(prompt_eval_count)), model: asText(model) };
  },
};
