import { readVariable } from "../model/config.js";
import type { Environment, ProviderConfig, RequestShape } from "../model/config.js";
import { anthropicMessages, anthropicPreset } from "./anthropic/index.js";
import { custom, simpleCompletion } from "./completion/index.js";
import { gemini, geminiPreset } from "./gemini/index.js";
import { ollamaBase, ollamaChat } from "./ollama/index.js";
import { openaiChat, openaiPreset, openaiResponses } from "./openai/index.js";
import type { Codec } from "./protocol/codec.js";
import { LOCAL_MODEL_RULES } from "./text-calls/untangle.js";

export const CODECS: Readonly<Record<RequestShape, Codec>> = {
  openai_chat: openaiChat,
  openai_responses: openaiResponses,
  anthropic_messages: anthropicMessages,
  gemini,
  ollama_chat: ollamaChat,
  simple_completion: simpleCompletion,
  custom,
};

/** The built-in services. Each is what a manifest could have declared. */
export function presets(env: Environment): ProviderConfig[] {
  const base = (variable: string, usual: string): string =>
    (readVariable(env, variable) ?? usual).replace(/\/+$/, "");
  return [
    openaiPreset(base("OPENAI_BASE_URL", "https://api.openai.com/v1")),
    anthropicPreset(env),
    geminiPreset(env),
    {
      name: "ollama",
      endpoint: `${ollamaBase(readVariable(env, "OLLAMA_HOST"))}/api/chat`,
      requestShape: "ollama_chat",
      auth: { type: "bearer", env: "OLLAMA_API_KEY", optional: true },
      embeddings: {},
      quirks: { models: LOCAL_MODEL_RULES },
    },
    {
      name: "openrouter",
      endpoint: `${base("OPENROUTER_BASE_URL", "https://openrouter.ai/api/v1")}/chat/completions`,
      requestShape: "openai_chat",
      auth: { type: "bearer", env: "OPENROUTER_API_KEY" },
      embeddings: {},
      quirks: { require_parameters: true, effort_field: "reasoning", cache_marks: "cache_control" },
      routerModels: ["auto", "openrouter/auto", "openrouter/free"],
    },
    {
      name: "lmstudio",
      endpoint: `${base("LMSTUDIO_BASE_URL", "http://localhost:1234/v1")}/chat/completions`,
      requestShape: "openai_chat",
      auth: { type: "bearer", env: "LMSTUDIO_API_KEY", optional: true },
      embeddings: {},
      quirks: {
        json_object: false,
        schema_mode: "loose",
        repetition_penalty_field: "repeat_penalty",
        models: LOCAL_MODEL_RULES,
      },
    },
  ];
}
