import { describe, expect, test } from "vitest";
import type { Request } from "../../../src/ai/index.js";
import { chatReply, serve } from "../../helpers/server.js";
import { failureOf, startAt, WEATHER } from "../setup.js";
import {
  delta,
  OLLAMA,
  ollamaLine,
  response,
  RESPONSES,
  says,
  sse,
  streamingAt,
  turnOf,
  USER,
} from "./wire-fixtures.js";

const PICTURE = { type: "image", base64: "AA==", mimeType: "image/png" } as const;
const PICTURE_URL = "data:image/png;base64,AA==";
const SYSTEM = { role: "system", content: "Be brief" } as const;
const RESULT = { role: "tool", toolCallId: "a", content: "Rain" } as const;
const CALL = { id: "a", name: "weather", arguments: "{}" };
const CALLING = { role: "assistant", content: "", toolCalls: [CALL] } as const;
const CLOCK = { ...WEATHER, name: "clock" };

const ANSWERS = {
  openai_chat: chatReply("{}"),
  openai_responses: { json: response(says("{}")) },
  ollama_chat: { json: ollamaLine({ content: "{}" }, true) },
};

async function sent(request: Partial<Request>, changes = {}) {
  const server = await serve(ANSWERS[(changes as typeof OLLAMA).requestShape ?? "openai_chat"]);
  const { ask, warnings } = startAt(server, changes);
  await ask(request);
  return { body: server.requests[0].json, warnings };
}

describe("openai_chat", () => {
  test("sends streamed reasoning details back whole, without unsigned ones", async () => {
    const detail = (members) =>
      delta({
        reasoning_details: [
          { type: "reasoning.text", format: "anthropic-claude-v1", index: 0, ...members },
        ],
      });
    const calling = delta({
      tool_calls: [
        { id: "a", function: CALL, extra_content: { google: { thought_signature: "g" } } },
      ],
    });
    const fragments = [{ text: "H" }, { text: "m" }, { signature: "s" }, { text: "!", index: 1 }];
    const server = await serve(sse(...fragments.map(detail), calling, "[DONE]"));
    const { stream, heard } = streamingAt(server);
    await stream({ messages: [USER, turnOf(await stream()), RESULT] });
    expect(heard("thinking")).toEqual(["H", "m", "!"]);
    expect(server.requests[1].json).toMatchObject({
      stream: true,
      stream_options: { include_usage: true },
    });
    expect(server.requests[1].json.messages[1]).toMatchObject({
      reasoning_details: [{ text: "Hm", signature: "s" }],
      tool_calls: [{ extra_content: { google: { thought_signature: "g" } } }],
    });
  });

  test("sends Mistral's thinking back as a block", async () => {
    const content = [
      { type: "thinking", thinking: [{ type: "text", text: "Hm" }] },
      { type: "text", text: "A" },
    ];
    const server = await serve({ json: { choices: [{ message: { content } }] } });
    const { ask } = startAt(server);
    await ask({ messages: [USER, turnOf(await ask()), USER] });
    expect(server.requests[1].json.messages[1]).toEqual({ role: "assistant", content });
  });

  test("gives DeepSeek an empty reasoning field on a turn from elsewhere", async () => {
    const { body } = await sent({
      model: "local/deepseek-v4-pro",
      messages: [USER, CALLING, RESULT],
    });
    expect(body.messages[1].reasoning_content).toBe("");
  });

  test("puts results right after their calls, and their media after them", async () => {
    const { body } = await sent({
      messages: [USER, CALLING, USER, { ...RESULT, parts: [PICTURE] }],
    });
    expect(body.messages.slice(2)).toEqual([
      { role: "tool", tool_call_id: "a", content: "Rain" },
      { role: "user", content: [{ type: "image_url", image_url: { url: PICTURE_URL } }] },
      USER,
    ]);
  });

  test("marks the cache, never with a short lifetime before a long one", async () => {
    const cache = [
      { position: "tools", ttl: "5m" },
      { position: "system", ttl: "1h" },
      { position: "last_user", ttl: "ephemeral" },
    ] as const;
    const { body } = await sent(
      { messages: [SYSTEM, USER], tools: [WEATHER], cache },
      { quirks: { cache_marks: "cache_control" } },
    );
    const blocks = [body.tools[0], ...body.messages.map(({ content }) => content[0])];
    const hour = { type: "ephemeral", ttl: "1h" };
    expect(blocks.map((block) => block.cache_control)).toEqual([hour, hour, { type: "ephemeral" }]);
  });

  test("raw options add to the routing that it sets", async () => {
    const request = { tools: [WEATHER], providerOptions: { provider: { order: ["x"] } } };
    const { body } = await sent(request, { quirks: { require_parameters: true } });
    expect(body.provider).toEqual({ require_parameters: true, order: ["x"] });
  });

  test.each([
    ["json_object", { type: "json_object" }],
    ["prompt", undefined],
  ])("schema_mode %s puts the schema in the prompt", async (schema_mode, format) => {
    const { body } = await sent(
      { json: { schema: { type: "object", title: "Mine" } } },
      { quirks: { schema_mode } },
    );
    expect([body.response_format, body.messages[0].content]).toEqual([
      format,
      expect.stringContaining("Mine"),
    ]);
  });
});

describe("openai_responses", () => {
  const THOUGHT = { type: "reasoning", id: "rs_1", summary: [], encrypted_content: "sealed" };
  const FUNCTION = {
    type: "function_call",
    id: "fc_1",
    call_id: "a",
    name: "weather",
    arguments: "{}",
  };
  const OUTPUT = { type: "function_call_output", call_id: "a", output: "Rain" };

  async function secondTurn(output: object[], next: Request["messages"], model = "") {
    const server = await serve({ json: response(...output) });
    const { ask, warnings } = startAt(server, RESPONSES);
    const first = await ask();
    await ask({ model, messages: [USER, turnOf(first), ...next] });
    return { first, warnings, input: server.requests[1].json.input.slice(1) };
  }

  test("writes a first turn", async () => {
    const request = {
      model: "local/gpt-5",
      messages: [SYSTEM, { ...USER, parts: [PICTURE] }],
      tools: [WEATHER],
      serverTools: [{ type: "web_search" }],
      toolChoice: { name: "weather" },
      maxTokens: 50,
      reasoningEffort: "low",
    };
    const content = [
      { type: "input_text", text: "Hi" },
      { type: "input_image", image_url: PICTURE_URL, detail: "auto" },
    ];
    expect((await sent(request, RESPONSES)).body).toEqual({
      model: "gpt-5",
      instructions: "Be brief",
      input: [{ role: "user", content }],
      tools: [{ type: "function", ...WEATHER, strict: false }, { type: "web_search" }],
      tool_choice: { type: "function", name: "weather" },
      max_output_tokens: 50,
      reasoning: { effort: "low", summary: "auto" },
      store: false,
      include: ["reasoning.encrypted_content"],
    });
  });

  test("sends its output back in order, with the phase", async () => {
    const message = { ...says("Wait"), phase: "commentary" };
    const { input } = await secondTurn([THOUGHT, message, FUNCTION], [RESULT]);
    expect(input).toMatchObject([THOUGHT, message, FUNCTION, OUTPUT]);
  });

  test.each([
    ["another model", THOUGHT, "local/other"],
    ["reasoning that is not encrypted", { ...THOUGHT, encrypted_content: null }, ""],
  ])("leaves out reasoning and item ids for %s", async (_name, thought, model) => {
    const { input } = await secondTurn([thought, says("Wait"), FUNCTION], [RESULT], model);
    expect(input).toEqual([
      { role: "assistant", content: "Wait" },
      { ...FUNCTION, id: undefined },
      OUTPUT,
    ]);
  });

  const shop = { server_label: "shop", name: "buy", arguments: "{}" };
  const MCP = [
    { type: "mcp_list_tools", id: "l", server_label: "shop", tools: [{ name: "buy" }] },
    { type: "mcp_call", id: "c", ...shop, error: "Sold out" },
    { type: "mcp_approval_request", id: "r", ...shop },
  ];
  const APPROVAL = {
    role: "user",
    content: "",
    parts: [{ type: "approvalResponse", requestId: "r", approved: true }],
  } as const;

  test("reports MCP activity, and answers an approval", async () => {
    const { first, input } = await secondTurn(MCP, [APPROVAL]);
    expect(first.parts).toMatchObject([
      { type: "serverToolList", server: "shop", names: ["buy"] },
      { type: "serverToolCall", id: "c", server: "shop", name: "buy" },
      { type: "serverToolResult", callId: "c", output: "Sold out", isError: true },
      { type: "approvalRequest", id: "r", name: "buy" },
    ]);
    expect(input).toEqual([
      ...MCP,
      { type: "mcp_approval_response", approval_request_id: "r", approve: true },
    ]);
  });

  test("an approval goes to no model but the one that asked", async () => {
    const { input, warnings } = await secondTurn(MCP, [APPROVAL], "local/other");
    expect([input, warnings]).toEqual([[], [expect.stringContaining("approval")]]);
  });

  test("a stream's items serve when its last event has none", async () => {
    const done = { type: "response.output_item.done", item: FUNCTION };
    const server = await serve(sse(done, { type: "response.completed", response: response() }));
    expect((await streamingAt(server, RESPONSES).stream()).toolCalls).toEqual([CALL]);
  });

  test("pictures come from the Images API beside it", async () => {
    const server = await serve({ json: { data: [{ b64_json: "AA==" }], output_format: "webp" } });
    const { ask } = startAt(server, { ...RESPONSES, endpoint: `${server.url}/v1/responses` });
    const { parts } = await ask({ image: { aspectRatio: "16:9", mimeType: "image/webp" } });
    expect(parts).toEqual([{ ...PICTURE, mimeType: "image/webp" }]);
    expect(server.requests[0].url).toBe("/v1/images/generations");
    expect(server.requests[0].json).toEqual({
      model: "m",
      prompt: "Hi",
      size: "1536x864",
      output_format: "webp",
    });
  });
});

describe("ollama_chat", () => {
  test("writes options, images and results in its own form, and forbids cutting", async () => {
    const request = {
      messages: [{ ...USER, parts: [PICTURE] }, CALLING, RESULT],
      maxTokens: 50,
      sampling: { temperature: 0, repetitionPenalty: 1.1 },
      reasoningEffort: "none",
      providerOptions: { options: { num_gpu: 1 } },
    };
    expect((await sent(request, { ...OLLAMA, quirks: { context_window: 8192 } })).body).toEqual({
      model: "m",
      messages: [
        { ...USER, images: ["AA=="] },
        {
          role: "assistant",
          content: "",
          tool_calls: [{ id: "a", function: { name: "weather", arguments: {} } }],
        },
        { role: "tool", content: "Rain", tool_name: "weather", tool_call_id: "a" },
      ],
      options: { num_predict: 50, num_ctx: 8192, temperature: 0, repeat_penalty: 1.1, num_gpu: 1 },
      think: false,
      stream: false,
      truncate: false,
      shift: false,
    });
  });

  test("offers only a named tool, and says that it cannot force it", async () => {
    const { body, warnings } = await sent(
      { tools: [WEATHER, CLOCK], toolChoice: { name: "clock" } },
      OLLAMA,
    );
    expect(body.tools).toEqual([{ type: "function", function: CLOCK }]);
    expect(warnings[0]).toContain("cannot make the model call a tool");
  });

  test("sends a schema as the format, unless that would suppress tool calls", async () => {
    const json = { schema: { type: "object" } };
    expect((await sent({ json }, OLLAMA)).body.format).toEqual(json.schema);
    expect((await sent({ json, tools: [WEATHER] }, OLLAMA)).body.format).toBeUndefined();
  });

  test("refuses an image at a URL", async () => {
    const messages = [
      { ...USER, parts: [{ type: "image", url: "https://x.test/a.png" } as const] },
    ];
    expect((await failureOf(sent({ messages }, OLLAMA))).code).toBe("CapabilityNotSupported");
  });
});

const openaiError = (message: string, members = {}) => ({ error: { message, ...members } });

test.each([
  ["OpenAI", {}, 400, openaiError("tools is not supported in this model.", { param: "tools" })],
  [
    "OpenAI",
    RESPONSES,
    400,
    openaiError("Unsupported parameter: 'tools' is not supported with this model."),
  ],
  [
    "Ollama",
    OLLAMA,
    400,
    { error: "registry.ollama.ai/library/tiny:latest does not support tools" },
  ],
  ["OpenRouter", {}, 404, openaiError("No endpoints found that support tool use.", { code: 404 })],
  ["Groq", {}, 400, openaiError("`tool calling` is not supported with this model")],
  [
    "Mistral",
    {},
    400,
    { object: "error", message: "Function calling is not enabled for this model" },
  ],
  ["DeepSeek", {}, 400, openaiError("deepseek-reasoner does not support Function Calling")],
  [
    "vLLM",
    {},
    400,
    { object: "error", message: '"auto" tool choice requires --enable-auto-tool-choice' },
  ],
  ["llama.cpp", {}, 500, openaiError("tools param requires --jinja flag")],
])("a model without tools on %s (%#)", async (_server, shape, status, json) => {
  const { stream } = streamingAt(await serve({ status, json }), shape);
  expect((await failureOf(stream({ tools: [WEATHER] }))).code).toBe("ToolsNotSupported");
});

test.each([
  [
    "OpenAI",
    RESPONSES,
    429,
    openaiError("You exceeded your current quota.", { type: "insufficient_quota" }),
  ],
  ["OpenAI", {}, 429, openaiError("Limit reached.", { code: "project_spend_limit_exceeded" })],
  ["OpenRouter", {}, 402, openaiError("This request requires more credits.", { code: 402 })],
  ["OpenRouter", {}, 403, openaiError("Key limit exceeded (total limit).", { code: 403 })],
  ["DeepSeek", {}, 402, openaiError("Insufficient Balance")],
  [
    "Groq",
    {},
    400,
    openaiError("A spend alert threshold was met.", { code: "spend_limit_reached" }),
  ],
  [
    "xAI",
    RESPONSES,
    429,
    {
      error:
        "Your team has either used all available credits or reached its monthly spending limit.",
    },
  ],
  [
    "Ollama",
    OLLAMA,
    429,
    { error: "you have reached your weekly usage limit, upgrade for higher limits" },
  ],
])("spent credit on %s (%#)", async (_vendor, shape, status, json) => {
  const { stream } = streamingAt(await serve({ status, json }), shape);
  expect(await failureOf(stream())).toMatchObject({ code: "BudgetExhausted", retryable: false });
});
