import { describe, expect, test } from "vitest";
import { serve } from "../../../helpers/server.js";
import { failureOf, KEY, start, WEATHER } from "../../setup.js";
import { after, claude, message, talkTo, text } from "../vendor-fixtures.js";

const CLOCK = { ...WEATHER, name: "clock" };
const use = (id: string, input = {}) => ({ type: "tool_use", id, name: "weather", input });

describe("requests", () => {
  test.each(["", "/", "/v1", "/v1/"])("the preset takes a base that ends in %j", async (end) => {
    const server = await serve(message([text("Hello")]));
    const { ask } = start({
      env: { ANTHROPIC_API_KEY: KEY, ANTHROPIC_BASE_URL: server.url + end },
    });
    expect((await ask({ model: "claude-opus-5" })).text).toBe("Hello");
    const { url, headers, json } = server.requests[0]!;
    expect(url).toBe("/v1/messages");
    expect(headers).toMatchObject({ "x-api-key": KEY, "anthropic-version": "2023-06-01" });
    expect(json).toEqual({
      model: "claude-opus-5",
      max_tokens: 16384,
      messages: [{ role: "user", content: [text("Hi")] }],
    });
  });

  test("a manifest's own version is sent, and the newer one gets no samplers", async () => {
    const authHeaders = { "Anthropic-Version": "2026-10-21" };
    const { sent, server, warnings } = await talkTo(
      { requestShape: "anthropic_messages", authHeaders },
      "claude-sonnet-4-5",
      [message([])],
    );
    expect(await sent({ sampling: { temperature: 0 } })).not.toHaveProperty("temperature");
    expect(server.requests[0]!.headers).toMatchObject({
      "anthropic-version": "2026-10-21",
      authorization: `Bearer ${KEY}`,
    });
    expect(warnings).toEqual([expect.stringContaining("temperature")]);
  });

  test.each([
    ["auto", { type: "auto" }, 2],
    ["none", { type: "none" }, 2],
    ["required", { type: "any" }, 2],
    [{ name: "clock" }, { type: "tool", name: "clock" }, 2],
    [{ among: ["clock"] }, { type: "auto" }, 1],
  ] as const)("the tool choice %j", async (toolChoice, expected, offered) => {
    const body = await (await claude()).sent({ tools: [WEATHER, CLOCK], toolChoice });
    expect(body.tool_choice).toEqual(expected);
    expect(body.tools).toHaveLength(offered);
    expect(body.tools.at(-1)).toMatchObject({ name: "clock", input_schema: { type: "object" } });
  });

  const budget = (budget_tokens: number) => ({ thinking: { type: "enabled", budget_tokens } });
  const adaptive = (effort: string) => ({
    thinking: { type: "adaptive", display: "summarized" },
    output_config: { effort },
  });
  const forced = { tools: [WEATHER], toolChoice: "required" } as const;
  test.each([
    [
      "claude-haiku-4-5-20251001",
      { reasoningEffort: "high" },
      { ...budget(16384), max_tokens: 20480 },
      "",
    ],
    ["claude-sonnet-4-20250514", { reasoningEffort: "low" }, budget(2048), ""],
    ["claude-opus-4-1", { reasoningEffort: "high", maxTokens: 6000 }, budget(3000), "3000"],
    [
      "claude-opus-4-1",
      { reasoningEffort: "low", maxTokens: 1024 },
      { thinking: undefined },
      "cap",
    ],
    [
      "claude-opus-4-1",
      { reasoningEffort: "low", ...forced },
      { thinking: undefined },
      "must call",
    ],
    ["anthropic/claude-opus-4.6", { reasoningEffort: "xhigh" }, adaptive("high"), "xhigh"],
    ["claude-opus-4-7", { reasoningEffort: "max" }, adaptive("max"), ""],
    ["claude-opus-5", { reasoningEffort: "none" }, { thinking: { type: "disabled" } }, ""],
    ["claude-fable-5", { reasoningEffort: "none" }, adaptive("low"), "none"],
    [
      "claude-3-haiku-20240307",
      { reasoningEffort: "low" },
      { thinking: undefined, max_tokens: 4096 },
      "low",
    ],
    ["claude-opus-5-5", forced, { tool_choice: { type: "auto" } }, "cannot be made"],
    [
      "claude-sonnet-4-6",
      { sampling: { temperature: 0, topK: 5 } },
      { temperature: 0, top_k: 5 },
      "",
    ],
    ["claude-sonnet-4-6", { sampling: { temperature: 1.5 } }, { temperature: 1 }, "at most 1"],
    [
      "claude-sonnet-4-6",
      { sampling: { temperature: 0, topP: 0.5 } },
      { top_p: undefined },
      "top_p",
    ],
    [
      "claude-sonnet-4-6",
      { sampling: { topK: 5 }, reasoningEffort: "low" },
      { top_k: undefined },
      "top_k",
    ],
    ["claude-sonnet-4-6", { sampling: { seed: 1 } }, { seed: undefined }, "seed"],
    [
      "claude-opus-4-7",
      { sampling: { temperature: 0 } },
      { temperature: undefined },
      "temperature",
    ],
    ["claude-opus-5", { stop: ["END", "\n"] }, { stop_sequences: ["END"] }, "white space"],
  ] as const)("%s with %j", async (model, request, expected, warning) => {
    const { sent, warnings } = await claude(model, message([use("t1")], "tool_use"));
    const body = await sent(request);
    for (const [key, value] of Object.entries(expected)) expect(body[key]).toEqual(value);
    expect(warnings).toEqual(warning ? [expect.stringContaining(warning)] : []);
  });

  test("a schema goes beside the effort and raw options, or in the prompt of an older model", async () => {
    const schema = {
      type: "object",
      properties: { n: { type: "integer" } },
      required: ["n"],
      additionalProperties: false,
    };
    const answer = message([text('{"n": 1}')]);
    const providerOptions = { output_config: { extra: 1 }, service_tier: "auto" };
    const body = await (
      await claude("claude-opus-5", answer)
    ).sent({ json: { schema }, reasoningEffort: "low", providerOptions });
    expect(body.output_config).toEqual({
      format: { type: "json_schema", schema },
      effort: "low",
      extra: 1,
    });
    expect(body.service_tier).toBe("auto");

    const older = await (
      await claude("claude-sonnet-4-20250514", answer)
    ).sent({ json: { schema } });
    expect(older).not.toHaveProperty("output_config");
    expect(older.system[0].text).toContain('"required":["n"]');
  });

  test("media go by address or as bytes, and what the protocol lacks is refused", async () => {
    const { sent, ask, server } = await claude();
    const parts = [
      { type: "image", base64: "AAAA", mimeType: "image/png" },
      { type: "file", url: "https://files.example/a.pdf" },
      { type: "file", base64: btoa("a,b"), mimeType: "text/csv", name: "table" },
    ] as const;
    const body = await sent({ messages: [{ role: "user", content: "", parts }] });
    expect(body.messages[0].content).toEqual([
      { type: "image", source: { type: "base64", media_type: "image/png", data: "AAAA" } },
      { type: "document", source: { type: "url", url: "https://files.example/a.pdf" } },
      {
        type: "document",
        source: { type: "text", media_type: "text/plain", data: "a,b" },
        title: "table",
      },
    ]);
    for (const type of ["audio", "video", "file"] as const) {
      const part = { type, base64: "/wD/", mimeType: "application/octet-stream" };
      const error = await failureOf(
        ask({ messages: [{ role: "user", content: "?", parts: [part] }] }),
      );
      expect(error.code).toBe("CapabilityNotSupported");
    }
    expect(server.requests).toHaveLength(1);
  });

  test("an MCP server gets its toolset and its header", async () => {
    const { sent, server } = await claude();
    const docs = { type: "url", name: "docs", url: "https://mcp.example/sse" };
    const search = { type: "web_search_20250305", name: "web_search" };
    const body = await sent({
      serverTools: [docs, search],
      providerOptions: { betas: ["trial-2026-01-01"] },
    });
    expect(body.mcp_servers).toEqual([docs]);
    expect(body.tools).toEqual([search, { type: "mcp_toolset", mcp_server_name: "docs" }]);
    expect(body).not.toHaveProperty("betas");
    expect(server.requests[0]!.headers["anthropic-beta"]).toBe(
      "trial-2026-01-01,mcp-client-2025-11-20",
    );
  });
});

describe("replies", () => {
  const citation = {
    type: "web_search_result_location",
    url: "https://a.example",
    title: "A",
    cited_text: "rain",
    encrypted_index: "i",
  };
  const blocks = [
    { type: "thinking", thinking: "", signature: "first" },
    text("Looking. "),
    { type: "server_tool_use", id: "s1", name: "web_search", input: { query: "rain" } },
    {
      type: "web_search_tool_result",
      tool_use_id: "s1",
      content: [{ url: "u", encrypted_content: "e" }],
    },
    { type: "redacted_thinking", data: "hidden" },
    { ...text("It rains ☔"), citations: [citation] },
    use("t1", { city: "Oslo" }),
    { type: "mcp_tool_listing", mcp_server_name: "docs", tools: [{ name: "find" }] },
    { type: "mcp_tool_use", id: "m1", name: "find", server_name: "docs", input: {} },
    { type: "mcp_tool_result", tool_use_id: "m1", is_error: true, content: [text("gone")] },
    { type: "something_new", value: 1 },
    use("t2"),
  ];

  test("every block is reported, and goes back as it came", async () => {
    const { ask, sent } = await claude(undefined, message(blocks, "tool_use"));
    const reply = await ask({ tools: [WEATHER] });
    expect(reply).toMatchObject({ text: "Looking. It rains ☔", finishReason: "tool_calls" });
    expect(reply.parts.filter(({ type }) => type !== "opaque")).toMatchObject([
      { type: "reasoning", text: "" },
      { type: "serverToolCall", id: "s1", name: "web_search", arguments: '{"query":"rain"}' },
      { type: "serverToolResult", callId: "s1", output: '[{"url":"u"}]', isError: false },
      { type: "reasoning" },
      { type: "citation", url: "https://a.example", title: "A", text: "rain" },
      { type: "serverToolList", server: "docs", names: ["find"] },
      { type: "serverToolCall", server: "docs", name: "find" },
      { type: "serverToolResult", output: "gone", isError: true },
    ]);
    const { messages } = await sent({ messages: after(reply) });
    expect(messages.slice(1)).toEqual([
      { role: "assistant", content: blocks },
      {
        role: "user",
        content: ["t1", "t2"].map((id) => ({
          type: "tool_result",
          tool_use_id: id,
          content: "weather ran",
        })),
      },
    ]);
  });

  test("a script's edit of the text is what is sent", async () => {
    const { ask, sent } = await claude(undefined, message(blocks, "tool_use"));
    const messages = after(await ask());
    messages[1].content = "Edited";
    const { content } = (await sent({ messages })).messages[1];
    expect(content).toEqual([
      blocks[0],
      text("Edited"),
      ...blocks.slice(2).filter(({ type }) => type !== "text"),
    ]);
  });

  test("usage counts the cache and compaction", async () => {
    const usage = {
      input_tokens: 1,
      cache_read_input_tokens: 20,
      cache_creation_input_tokens: 300,
      cache_creation: { ephemeral_1h_input_tokens: 200 },
      output_tokens: 9,
      output_tokens_details: { thinking_tokens: 4 },
      iterations: [
        { type: "compaction", input_tokens: 4000, output_tokens: 50 },
        { type: "message", input_tokens: 1, output_tokens: 9 },
      ],
    };
    const { ask } = await claude(undefined, message([], "end_turn", { usage }));
    expect((await ask()).usage).toEqual({
      inputTokens: 4321,
      outputTokens: 59,
      cacheReadInputTokens: 20,
      cacheCreationInputTokens: 300,
      cacheCreation1hInputTokens: 200,
      reasoningTokens: 4,
    });
  });

  test.each([
    ["stop_sequence", "stop"],
    ["max_tokens", "length"],
    ["model_context_window_exceeded", "length"],
    ["refusal", "content_filter"],
    ["something_new", "error"],
  ])("%s finishes as %s", async (reason, finishReason) => {
    const { ask } = await claude(undefined, message([text("So")], reason));
    expect(await ask()).toMatchObject({ text: "So", finishReason, rawFinishReason: reason });
  });

  test("a refusal says why, and leaves a history that can be sent", async () => {
    const stop_details = { category: "cyber", explanation: "Not this" };
    const { ask, sent, warnings } = await claude(
      undefined,
      message([], "refusal", { stop_details }),
    );
    const reply = await ask();
    expect(warnings).toEqual([expect.stringContaining("cyber: Not this")]);
    expect((await sent({ messages: after(reply) })).messages).toEqual([
      { role: "user", content: [text("Hi"), text("Go on")] },
    ]);
  });

  test("a paused turn is unfinished, and goes on in its container", async () => {
    const paused = [
      text("Running"),
      { type: "server_tool_use", id: "s", name: "code_execution", input: {} },
    ];
    const { ask, sent, warnings } = await claude(
      undefined,
      message(paused, "pause_turn", { container: { id: "box" } }),
    );
    const reply = await ask();
    expect(reply).toMatchObject({ finishReason: "length", rawFinishReason: "pause_turn" });
    expect(warnings).toEqual([expect.stringContaining("call again")]);
    const body = await sent({ messages: after(reply).slice(0, 2) });
    expect(body.messages.at(-1)).toEqual({ role: "assistant", content: paused });
    expect(body.container).toBe("box");
  });

  test("the call that the cap cut off is left out", async () => {
    const { ask } = await claude(
      undefined,
      message([use("t1"), use("t2", { half: 1 })], "max_tokens"),
    );
    expect(await ask()).toMatchObject({ finishReason: "length", toolCalls: [{ id: "t1" }] });
  });

  const failure = (type: string, words: string, more = {}) => ({
    type: "error",
    error: { type, message: words, ...more },
  });
  test.each([
    [200, {}, "ProtocolError"],
    [200, { content: "text" }, "ProtocolError"],
    [200, { content: [7], stop_reason: "end_turn" }, "ProtocolError"],
    [200, failure("overloaded_error", "Overloaded"), "Internal"],
    [
      400,
      failure("invalid_request_error", "'claude-2.1' does not support tool use."),
      "ToolsNotSupported",
    ],
    [
      400,
      failure("invalid_request_error", "Your credit balance is too low to access the API."),
      "BudgetExhausted",
    ],
    [402, failure("billing_error", "Payment is due"), "BudgetExhausted"],
    [
      429,
      failure("rate_limit_error", "Stop", {
        details: { error_code: "enforced_spend_limit_reached" },
      }),
      "BudgetExhausted",
    ],
  ])("a %i of %j is %s", async (status, json, code) => {
    const { ask } = await claude(undefined, { status, json });
    expect(await failureOf(ask({ tools: [WEATHER] }))).toMatchObject({ code, status });
  });
});
