import type { RequestShape } from "../config.js";
import { anthropicMessages } from "./anthropic/index.js";
import type { Codec } from "./codec.js";
import { custom, simpleCompletion } from "./completion.js";
import { gemini } from "./gemini/index.js";
import { ollamaChat } from "./ollama/index.js";
import { openaiChat } from "./openai-chat/index.js";
import { openaiResponses } from "./openai-responses/index.js";

export const CODECS: Readonly<Record<RequestShape, Codec>> = {
  openai_chat: openaiChat,
  openai_responses: openaiResponses,
  anthropic_messages: anthropicMessages,
  gemini,
  ollama_chat: ollamaChat,
  simple_completion: simpleCompletion,
  custom,
};
