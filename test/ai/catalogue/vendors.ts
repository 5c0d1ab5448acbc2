import { serve, type Answer, type Responder } from "../../helpers/server.js";

export const KEYS = {
  OPENAI_API_KEY: "openai-test-key-123",
  ANTHROPIC_API_KEY: "anthropic-test-key-123",
  GEMINI_API_KEY: "gemini-test-key-123",
  OPENROUTER_API_KEY: "openrouter-test-key-123",
};

const SHOWN = {
  "llama3:latest": {
    capabilities: ["completion", "tools"],
    model_info: { "general.architecture": "llama", "llama.context_length": 131072 },
  },
  "embedder:1b": { capabilities: ["embedding"] },
};

const LISTS: Record<string, Answer | Responder> = {
  "/openai/models": { json: { object: "list", data: [{ id: "gpt-x", object: "model" }] } },
  "/anthropic/v1/models?limit=100": {
    json: {
      data: [
        {
          id: "claude-a",
          max_input_tokens: 200000,
          max_tokens: 64000,
          capabilities: {
            image_input: { supported: true },
            structured_outputs: { supported: false },
          },
        },
      ],
      has_more: true,
      last_id: "claude-a",
    },
  },
  "/anthropic/v1/models?limit=100&after_id=claude-a": {
    json: {
      data: [{ id: "claude-b", max_input_tokens: null, capabilities: null, lifecycle: "retired" }],
      has_more: false,
      last_id: "claude-b",
    },
  },
  "/gemini/v1beta/models?pageSize=100": {
    json: {
      models: [{ name: "models/gemini-a", inputTokenLimit: 1048576, outputTokenLimit: 65536 }],
      nextPageToken: "a+b/=",
    },
  },
  "/gemini/v1beta/models?pageSize=100&pageToken=a%2Bb%2F%3D": {
    json: { models: [{ name: "models/embed", supportedGenerationMethods: ["embedContent"] }] },
  },
  "/ollama/api/tags": {
    json: {
      models: [
        { name: "llama3:latest" },
        { name: "embedder:1b" },
        { name: "big:cloud", remote_host: "elsewhere" },
      ],
    },
  },
  "/ollama/api/ps": { json: { models: [{ name: "llama3:latest", context_length: 4096 }] } },
  "/ollama/api/show": ({ json }) => {
    const shown = SHOWN[json.model as keyof typeof SHOWN];
    return shown ? { json: shown } : { status: 500, json: { error: "unreadable" } };
  },
  "/openrouter/models": {
    json: {
      data: [
        {
          id: "acme/large",
          context_length: 8000,
          top_provider: { max_completion_tokens: 2000 },
          architecture: { input_modalities: ["text"] },
          supported_parameters: ["tools", "response_format"],
          pricing: {
            prompt: "0.0000001",
            completion: "0.0000044",
            input_cache_read: "0",
            request: "0",
            overrides: [{ min_prompt_tokens: 4000, completion: "0.0000066" }],
          },
        },
        { id: "openrouter/auto", pricing: { prompt: "-1", completion: "-1" } },
      ],
    },
  },
  "/lmstudio/api/v1/models": {
    json: {
      models: [
        {
          type: "llm",
          key: "acme/small",
          max_context_length: 32768,
          loaded_instances: [{ id: "acme/small", config: { context_length: 2048 } }],
          capabilities: { vision: false, trained_for_tool_use: false },
        },
      ],
    },
  },
};

/** One server that stands in for every built-in provider, and the variables that lead them to it. */
export async function serveVendors(changes: Record<string, Answer | Responder> = {}) {
  const routes = { ...LISTS, ...changes };
  const server = await serve((request, response) => {
    const route = routes[request.url] ?? { status: 404, json: { error: "no such path" } };
    return typeof route === "function" ? route(request, response) : route;
  });
  const addresses = {
    OPENAI_BASE_URL: `${server.url}/openai`,
    ANTHROPIC_BASE_URL: `${server.url}/anthropic`,
    GEMINI_BASE_URL: `${server.url}/gemini`,
    OPENROUTER_BASE_URL: `${server.url}/openrouter`,
    LMSTUDIO_BASE_URL: `${server.url}/lmstudio/v1`,
    OLLAMA_HOST: `${server.url}/ollama`,
  };
  return { server, routes, addresses, env: { ...addresses, ...KEYS } };
}
