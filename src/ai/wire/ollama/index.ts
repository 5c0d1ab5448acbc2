import type { Codec } from "../codec.js";
import { decode, OllamaStream } from "./decode.js";
import { ollamaEmbeddings } from "./embeddings.js";
import { encode } from "./encode.js";
import { ollamaUsage } from "./usage.js";

/** Ollama's own API. Its imitation of OpenAI's cannot turn off the silent cutting of a long prompt. */
export const ollamaChat: Codec = {
  honours: ["toolChoice", "stop", "sampling", "reasoningEffort", "providerOptions"],
  needsModel: true,
  encode,
  decode,
  usage: ollamaUsage,
  embeddings: ollamaEmbeddings,
  stream: { framing: "ndjson", reader: (context) => new OllamaStream(context) },
};
