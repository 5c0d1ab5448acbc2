import { readVariable, type Environment, type ProviderConfig } from "./config.js";

/** The built-in services. Each is what a manifest could have declared. */
export function presets(env: Environment): ProviderConfig[] {
  const base = (variable: string, usual: string): string =>
    (readVariable(env, variable) ?? usual).replace(/\/+$/, "");
  return [
    {
      name: "openai",
      endpoint: `${base("OPENAI_BASE_URL", "https://api.openai.com/v1")}/chat/completions`,
      requestShape: "openai_chat",
      auth: { type: "bearer", env: "OPENAI_API_KEY" },
      quirks: { max_tokens_field: "max_completion_tokens" },
      modelPrefixes: ["gpt-", "chatgpt-", "o1", "o3", "o4-"],
    },
    {
      name: "openrouter",
      endpoint: `${base("OPENROUTER_BASE_URL", "https://openrouter.ai/api/v1")}/chat/completions`,
      requestShape: "openai_chat",
      auth: { type: "bearer", env: "OPENROUTER_API_KEY" },
      quirks: { require_parameters: true },
      routerModels: ["auto", "openrouter/auto", "openrouter/free"],
    },
    {
      name: "lmstudio",
      endpoint: `${base("LMSTUDIO_BASE_URL", "http://localhost:1234/v1")}/chat/completions`,
      requestShape: "openai_chat",
      auth: { type: "bearer", env: "LMSTUDIO_API_KEY", optional: true },
      quirks: { json_object: false },
    },
  ];
}
