import type { Codec } from "../codec.js";
import { decode } from "./decode.js";
import { encode } from "./encode.js";

/** OpenAI's Chat Completions, and the many servers that imitate it. */
export const openaiChat: Codec = {
  honours: ["toolChoice", "stop", "sampling", "reasoningEffort", "providerOptions"],
  needsModel: true,
  encode,
  decode,
};
