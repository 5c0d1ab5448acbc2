import { asObject } from "../../../data/json/read.js";
import { mostTokensIn } from "../../embeddings/limits.js";
import { vectorReply } from "../../embeddings/reply.js";
import type { EmbeddingCodec } from "../codec.js";
import { encodeModel } from "../credentials.js";
import { geminiUsage } from "./usage.js";

const SMALL_WINDOW = 2048;
const LARGE_WINDOW = 8192;
const HAS_SMALL_WINDOW = /embedding-00\d/;

/** `batchEmbedContents`, of the Gemini API. */
export const geminiEmbeddings: EmbeddingCodec = {
  maxInputs: 100,
  windowOf: (model) => (HAS_SMALL_WINDOW.test(model) ? SMALL_WINDOW : LARGE_WINDOW),

  encode({ texts, dimensions }, { model }) {
    const resource = /^(models|tunedModels)\//.test(model) ? model : `models/${model}`;
    const requests = texts.map((text) => ({
      model: resource,
      content: { parts: [{ text }] },
      outputDimensionality: dimensions,
      // The field is recent, and a gateway may refuse it, so it goes only where it could matter.
      // The service is reported to cut the text even so, which leaves `windowOf` as the guard.
      embedContentConfig: mostTokensIn(text) > SMALL_WINDOW ? { autoTruncate: false } : undefined,
    }));
    return {
      body: { requests },
      path: `/${encodeModel(resource)}:batchEmbedContents`,
      replacing: /\/models(\/[^/]*)?\/?$/,
    };
  },

  usage: geminiUsage,

  decode(json) {
    const { embeddings } = asObject(json);
    if (!Array.isArray(embeddings)) return undefined;
    const vectors = embeddings.map((each) => asObject(each).values);
    return vectorReply(vectors);
  },
};
