import { MAX_REPLY_ITEMS } from "../../support/limits.js";

/** How much one request for vectors may hold. */
export interface BatchLimits {
  /** Texts. */
  readonly maxInputs?: number;
  /** Tokens, of all its texts together. */
  readonly maxTokens?: number;
}

/** A provider's `embeddings` table. */
export interface EmbeddingsConfig extends BatchLimits {
  /** A URL, or a reference from the provider's endpoint. Left out: where its shape has it. */
  readonly endpoint?: string;
}

/** What a backend that makes vectors says of itself. */
export interface EmbeddingSupport extends BatchLimits {
  /** The tokens that one text may have, at a service that may cut a longer one without a word. */
  readonly windowOf?: (model: string) => number | undefined;
}

/** Fewer than OpenAI's 2,048, since so many long vectors would pass the limit on a reply's size. */
const USUAL_MAX_INPUTS = 512;
export const MAX_DIMENSIONS = 16_384;

/** The marks that a model puts around each text. */
const FRAME_TOKENS = 2;

/** No tokenizer makes more than one token of a byte. */
export function mostTokensIn(text: string): number {
  return Buffer.byteLength(text) + FRAME_TOKENS;
}

/** In order. A text that is over `maxTokens` by itself goes alone, for the provider to judge. */
export function splitTexts(texts: readonly string[], limits: BatchLimits): string[][] {
  const { maxInputs = USUAL_MAX_INPUTS, maxTokens = Infinity } = limits;
  const batches: string[][] = [];
  let tokens = 0;
  for (const text of texts) {
    const size = mostTokensIn(text);
    const last = batches.at(-1);
    if (last && last.length < Math.min(maxInputs, MAX_REPLY_ITEMS) && tokens + size <= maxTokens) {
      last.push(text);
      tokens += size;
    } else {
      batches.push([text]);
      tokens = size;
    }
  }
  return batches;
}
