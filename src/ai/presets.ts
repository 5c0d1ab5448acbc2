import { readVariable, type Environment, type ProviderConfig } from "./config.js";
import type { QuirkRule } from "./quirks/rules.js";
import { MODEL_FAMILIES } from "./text-calls/index.js";
import { anthropicPreset } from "./wire/anthropic/index.js";
import { geminiPreset } from "./wire/gemini/index.js";
import { ollamaBase } from "./wire/ollama/host.js";

/** Families whose calls and reasoning reach the text when a local server's template misses them. */
const LOCAL_MODEL_RULES = MODEL_FAMILIES.toReversed().flatMap(({ names, calls, think }) =>
  names.map((name): QuirkRule => ({
    match: `*${name}*`,
    text_tool_calls: calls,
    think_tags: think !== undefined,
    think_opened: think === "implied",
  })),
);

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

/**
 * OpenAI's newest models can use tools while they reason only through Responses. Any other host is
 * spoken to in Chat Completions, which is all that most imitations know.
 */
function openaiPreset(base: string): ProviderConfig {
  const isOpenAI = URL.canParse(base) && /(^|\.)api\.openai\.com$/.test(new URL(base).hostname);
  return {
    name: "openai",
    endpoint: `${base}/${isOpenAI ? "responses" : "chat/completions"}`,
    requestShape: isOpenAI ? "openai_responses" : "openai_chat",
    auth: { type: "bearer", env: "OPENAI_API_KEY" },
    embeddings: {},
    quirks: { max_tokens_field: "max_completion_tokens" },
    modelPrefixes: [
      "gpt-",
      "chatgpt-",
      "o1",
      "o3",
      "o4-",
      "dall-e-",
      "text-embedding-3-",
      "text-embedding-ada-",
    ],
  };
}
