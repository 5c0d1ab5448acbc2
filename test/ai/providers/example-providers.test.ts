import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { loadManifest } from "../../../src/manifest/index.js";
import { chatReply, serve } from "../../helpers/server.js";
import { start, WEATHER } from "../setup.js";
import { response, says, USER } from "./wire-fixtures.js";

const BEARER = { authorization: "Bearer key" };
const REQUEST = {
  messages: [
    USER,
    {
      role: "assistant",
      content: "",
      toolCalls: [{ id: "toolu_01", name: "weather", arguments: "{}" }],
    },
    { role: "tool", content: "Rain", toolCallId: "toolu_01" },
  ],
  tools: [WEATHER],
  maxTokens: 50,
  sampling: { seed: 1, repetitionPenalty: 1.1 },
  reasoningEffort: "none",
} as const;

test.each([
  ["groq", "/openai/v1/chat/completions", BEARER, { max_completion_tokens: 50 }],
  [
    "mistral",
    "/v1/chat/completions",
    BEARER,
    { random_seed: 1, messages: [{}, {}, { tool_call_id: expect.stringMatching(/^\w{9}$/) }] },
  ],
  [
    "deepseek",
    "/chat/completions",
    BEARER,
    { thinking: { type: "disabled" }, messages: [{}, { reasoning_content: "" }, {}] },
  ],
  ["azure-openai", "/openai/v1/responses", { "api-key": "key" }, { max_output_tokens: 50 }],
  ["vllm", "/v1/chat/completions", {}, { model: "Qwen/Qwen3-8B", repetition_penalty: 1.1 }],
  ["llama-cpp", "/v1/chat/completions", {}, { repeat_penalty: 1.1 }],
])("the manifest for %s loads and answers", async (name, url, headers, json) => {
  const path = new URL(`../../../examples/providers/${name}/aifx.toml`, import.meta.url);
  const { manifest, diagnostics } = await loadManifest(fileURLToPath(path));
  expect(diagnostics).toEqual([]);

  const server = await serve(
    url.endsWith("responses") ? { json: response(says("Wet")) } : chatReply("Wet"),
  );
  const providers = manifest!.ai.providers.map((provider) => ({
    ...provider,
    endpoint: provider.endpoint.replace(/^https?:\/\/[^/]+/, server.url),
  }));
  const keys = ["GROQ", "MISTRAL", "DEEPSEEK", "AZURE_OPENAI"].map((each) => [
    `${each}_API_KEY`,
    "key",
  ]);
  const env = { ...Object.fromEntries(keys), AZURE_OPENAI_ENDPOINT: server.url };
  const { ask } = start({ config: { ...manifest!.ai, providers }, env });
  expect((await ask(REQUEST)).text).toBe("Wet");
  expect(server.requests).toMatchObject([{ url, headers, json }]);
});
