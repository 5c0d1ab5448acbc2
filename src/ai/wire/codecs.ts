import type { RequestShape } from "../config.js";
import type { Codec } from "./codec.js";
import { custom, simpleCompletion } from "./completion.js";
import { openaiChat } from "./openai-chat/index.js";

export const CODECS: Readonly<Record<RequestShape, Codec>> = {
  openai_chat: openaiChat,
  simple_completion: simpleCompletion,
  custom,
};
