import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { chatReply, serve } from "../../helpers/server.js";
import { failureOf, KEY, WEATHER } from "../setup.js";
import {
  delta,
  events,
  inPieces,
  lines,
  OLLAMA,
  ollamaLine,
  response,
  RESPONSES,
  says,
  SSE,
  sse,
  streamingAt,
} from "./wire-fixtures.js";

const CALL = { name: "weather", arguments: '{"city":"Århus"}' };
const THOUGHT = { type: "reasoning", id: "rs_1", summary: [{ type: "summary_text", text: "Hm" }] };
const WHOLE = response(THOUGHT, says("Sø 🌧 ja"), { type: "function_call", call_id: "a", ...CALL });

/** Each says the same. `needed` is the text that ends with the protocol's proof of the end. */
const PROTOCOLS = [
  {
    shape: { requestShape: "openai_chat" } as const,
    headers: SSE,
    needed: '"finish_reason":"tool_calls"}]}',
    body:
      ": waiting\n\n" +
      events(
        delta({ reasoning_content: "Hm" }),
        delta({ content: "Sø 🌧" }),
        delta({ content: " ja" }),
        delta({
          tool_calls: [{ index: 0, id: "a", function: { ...CALL, arguments: '{"city":' } }],
        }),
        delta({ tool_calls: [{ index: 0, function: { arguments: '"Århus"}' } }] }, "tool_calls"),
        { choices: [], usage: { prompt_tokens: 10, completion_tokens: 5 } },
        "[DONE]",
      ).replaceAll("\n", "\r\n"),
  },
  {
    shape: RESPONSES,
    headers: SSE,
    needed: '"output_tokens":5}}}',
    body: events(
      { type: "response.created", response: { status: "in_progress", error: null, output: [] } },
      { type: "response.reasoning_summary_text.delta", delta: "Hm" },
      { type: "response.output_text.delta", delta: "Sø 🌧" },
      { type: "response.output_text.delta", delta: " ja" },
      { type: "response.completed", response: WHOLE },
    ),
  },
  {
    shape: OLLAMA,
    headers: { "content-type": "application/x-ndjson" },
    needed: '"eval_count":5}',
    body: lines(
      ollamaLine({ thinking: "Hm" }),
      ollamaLine({ content: "Sø 🌧" }),
      ollamaLine({ content: " ja" }),
      ollamaLine({
        tool_calls: [{ id: "a", function: { ...CALL, arguments: { city: "Århus" } } }],
      }),
      ollamaLine({}, true),
    ),
  },
];

describe.each(PROTOCOLS)("$shape.requestShape", ({ shape, headers, body, needed }) => {
  test("reads the same wherever the bytes are cut", async () => {
    let cuts: number[] = [];
    const { stream, chunks } = streamingAt(await serve(inPieces(body, () => cuts, headers)), shape);
    const offsets = fc.array(fc.nat(Buffer.byteLength(body)), { maxLength: 60, size: "max" });
    const property = fc.asyncProperty(fc.noBias(offsets), async (chosen) => {
      cuts = chosen;
      const result = await stream({ tools: [WEATHER] });
      expect(result).toMatchObject({
        text: "Sø 🌧 ja",
        toolCalls: [{ id: "a", ...CALL }],
        finishReason: "tool_calls",
        usage: { inputTokens: 10, outputTokens: 5 },
      });
      expect(chunks).toEqual([
        { type: "thinking", text: "Hm" },
        { type: "content", text: "Sø 🌧" },
        { type: "content", text: " ja" },
        { type: "usage", usage: result.usage },
      ]);
    });
    await fc.assert(property, { seed: 3, numRuns: 25 });
  });

  test("fails if it ends early, however cleanly", async () => {
    const bytes = Buffer.from(body);
    let length = 0;
    const server = await serve(() => ({ headers, body: bytes.subarray(0, length) }));
    const { stream } = streamingAt(server, shape);
    const end = bytes.indexOf(needed) + needed.length;
    for (length = end - 1; length >= 0; length -= length < 12 ? 1 : 11) {
      expect([length, (await failureOf(stream())).code]).toEqual([length, "ConnectionFailed"]);
    }
  });

  test.each(["{}", '{"status":"ok"}', "<html><title>Sign in</title></html>", "OK"])(
    "refuses a 200 whose body is %s",
    async (text) => {
      const { stream, ask } = streamingAt(await serve({ body: text }), shape);
      expect((await failureOf(stream())).code).toBe("ProtocolError");
      expect((await failureOf(ask())).code).toBe("ProtocolError");
    },
  );
});

test.each([
  [{}, chatReply("Whole").json],
  [RESPONSES, response(says("Whole"))],
  [OLLAMA, ollamaLine({ content: "Whole" }, true)],
])("takes a plain body where a stream was asked for (%j)", async (shape, json) => {
  const server = await serve({ json }, { body: JSON.stringify(json, null, 2) });
  const { stream, chunks } = streamingAt(server, shape);
  for (let turn = 0; turn < 2; turn++) {
    const { text, usage } = await stream();
    expect(text).toBe("Whole");
    expect(chunks).toEqual([
      { type: "content", text },
      { type: "usage", usage },
    ]);
  }
});

test("takes a stream where a plain body was asked for", async () => {
  const { ask } = streamingAt(await serve(sse(delta({ content: "A" }, "stop"), "[DONE]")));
  expect((await ask()).text).toBe("A");
});

const BEGUN = events(delta({ content: "A" }));

test.each([
  ["RateLimit", {}, BEGUN + events({ error: { code: 429, message: "Slow down" } })],
  ["Internal", {}, `${BEGUN}event: error\ndata: upstream died\n\n`],
  ["ContextLength", {}, `${BEGUN}error: {"message":"exceeds the context size"}\n\n`],
  ["Internal", {}, `${BEGUN}{\n  "error": {\n    "code": 503\n  }\n}\n`],
  ["Internal", {}, BEGUN + events(delta({}, "error"), "[DONE]")],
  ["Internal", {}, BEGUN + events({ x_groq: { error: "over_capacity" } })],
  ["ProtocolError", {}, BEGUN + events("{oops", "[DONE]")],
  [
    "BudgetExhausted",
    RESPONSES,
    events({ type: "error", code: "insufficient_quota", message: "No" }),
  ],
  ["Internal", RESPONSES, events({ type: "response.failed", response: { error: null } })],
  ["Internal", OLLAMA, lines(ollamaLine({ content: "A" }), { error: "the runner stopped" })],
])("an error inside a stream is %s (%#)", async (code, shape, body) => {
  const { stream } = streamingAt(await serve({ headers: SSE, body }), shape);
  expect(await failureOf(stream())).toMatchObject({ code, status: 200 });
});

describe("tool-call deltas", () => {
  const piece = (
    index: number | undefined,
    id: string | undefined,
    name: string | undefined,
    text: unknown,
  ) => ({
    index,
    id,
    function: { name, arguments: text },
  });
  const _ = undefined;
  const [A, B] = ['{"n":1}', '{"n":2}'];
  const BOTH = [
    ["f", A],
    ["f", B],
  ];

  test.each([
    [
      "interleave",
      [piece(0, "a", "f", ""), piece(1, "b", "f", ""), piece(0, _, _, A), piece(1, _, _, B)],
      BOTH,
    ],
    [
      "have no index",
      [piece(_, "a", "f", '{"n"'), piece(_, _, _, ":1}"), piece(_, "b", "f", B)],
      BOTH,
    ],
    ["keep index 0", [piece(0, "a", "f", A), piece(0, "b", "f", ""), piece(0, _, _, B)], BOTH],
    ["have index 0 and no id", [piece(0, _, "f", A), piece(0, _, "f", B)], BOTH],
    ["share an id", [piece(0, "a", "f", A), piece(1, "a", "f", ""), piece(1, "a", _, B)], BOTH],
    [
      "are twins",
      [piece(0, "a", "f", A), piece(1, "b", "f", A)],
      [
        ["f", A],
        ["f", A],
      ],
    ],
    [
      "take no arguments",
      [piece(0, _, "f", ""), piece(0, _, "g", "")],
      [
        ["f", "{}"],
        ["g", "{}"],
      ],
    ],
    [
      "split the name",
      [piece(0, "a", "f", ""), piece(0, _, "g", ""), piece(0, _, _, A)],
      [["fg", A]],
    ],
    ["change index midway", [piece(0, "a", "f", '{"n"'), piece(1, _, _, ":1}")], [["f", A]]],
    ["change id midway", [piece(0, "a", "f", '{"n"'), piece(0, "b", "", ":1}")], [["f", A]]],
    ["give the id late", [piece(0, _, "f", ""), piece(0, "a", _, A)], [["f", A]]],
    ["give the name late", [piece(0, "a", _, '{"n"'), piece(0, _, "f", ":1}")], [["f", A]]],
    [
      "repeat the name",
      [piece(0, "a", "f", '{"n":'), piece(0, "a", "f", "{}"), piece(0, "a", "f", "}")],
      [["f", '{"n":{}}']],
    ],
    ["repeat the whole call", [piece(0, "a", "f", A), piece(0, "a", "f", A)], [["f", A]]],
    ["start with a placeholder", [piece(0, "a", "f", "{}"), piece(0, _, _, A)], [["f", A]]],
    ["give an object", [piece(0, "a", "f", { n: 1 }), piece(0, "", "", "")], [["f", A]]],
  ])("that %s", async (_name, pieces, expected) => {
    const all = pieces.map((each) => delta({ tool_calls: [each] }));
    const { toolCalls } = await streamingAt(await serve(sse(...all, "[DONE]"))).stream();
    expect(toolCalls.map((call) => [call.name, call.arguments])).toEqual(expected);
    expect(new Set(toolCalls.map(({ id }) => id)).size).toBe(expected.length);
  });
});

describe("a key in a stream", () => {
  test("is hidden wherever the chunks divide it", async () => {
    const text = `Yours is ${KEY}, correct?`;
    let pieces: string[] = [];
    const server = await serve(() => sse(...pieces.map((content) => delta({ content })), "[DONE]"));
    const { stream, heard } = streamingAt(server);
    const halves = [...text].map((_, at) => [text.slice(0, at), text.slice(at)]);
    for (pieces of [...halves, [...text]]) {
      expect((await stream()).text).toBe("Yours is [hidden], correct?");
      expect(heard().join("")).toBe("Yours is [hidden], correct?");
    }
  });

  test("leaves the chunks of other text as they are", async () => {
    const pieces = ["a c", "at is magic", " cor", "n c"];
    const server = await serve(sse(...pieces.map((content) => delta({ content })), "[DONE]"));
    const { stream, heard } = streamingAt(server);
    await stream();
    expect(heard()).toEqual(pieces);
  });
});

describe("a declared stream", () => {
  const custom = { requestShape: "custom", requestTemplate: '{"in": "{{prompt}}"}' } as const;
  const paths = { deltaPath: "$.out[0].t", reasoningPath: "$['why']", doneSentinel: "END" };

  test("has its own endpoint, paths and sentinel", async () => {
    const server = await serve(
      sse({ why: "Hm" }, { out: [{ t: "A" }] }, { out: [{ t: "B" }] }, "END"),
    );
    const streaming = { ...paths, endpoint: `${server.url}/live/{{model}}` };
    const { stream, heard } = streamingAt(server, { ...custom, streaming });
    expect(await stream()).toMatchObject({
      text: "AB",
      parts: [{ type: "reasoning", text: "Hm" }],
    });
    expect([heard("thinking"), heard()]).toEqual([["Hm"], ["A", "B"]]);
    expect(server.requests[0]).toMatchObject({ url: "/live/m", json: { in: "Hi" } });
  });

  test("is cut short without its sentinel", async () => {
    const server = await serve(sse({ out: [{ t: "A" }] }));
    const { stream } = streamingAt(server, { ...custom, streaming: paths });
    expect((await failureOf(stream())).code).toBe("ConnectionFailed");
    expect(server.requests[0].json).toEqual({ in: "Hi", stream: true });
  });

  test("keeps the shape's tool calls", async () => {
    const calling = delta({ tool_calls: [{ id: "a", function: CALL }] });
    const server = await serve(sse({ out: [{ t: "A" }] }, calling, "END"));
    const result = await streamingAt(server, { streaming: paths }).stream();
    expect(result).toMatchObject({ text: "A", toolCalls: [CALL] });
  });

  test.each([{ streaming: { enabled: false } }, custom])(
    "is not asked for with %j",
    async (changes) => {
      const server = await serve(chatReply("Whole"));
      const { stream, heard } = streamingAt(server, changes);
      await stream();
      expect([server.requests[0].json.stream, heard()]).toEqual([undefined, ["Whole"]]);
    },
  );
});

test("text in a schema's wrapper is streamed as the caller's schema has it", async () => {
  const server = await serve(
    sse(delta({ content: '{"value":' }), delta({ content: "[1]}" }), "[DONE]"),
  );
  const { stream, heard } = streamingAt(server);
  const { text } = await stream({
    json: { schema: { type: "array", items: { type: "integer" } } },
  });
  expect([text, heard()]).toEqual(["[1]", ["[1]"]]);
});

test("calls and reasoning written as text are taken out only for a marked model", async () => {
  const text = `<think>Hm</think>Wait.<tool_call>{"name":"weather","arguments":{}}</tool_call>`;
  const server = await serve(sse(...[...text].map((content) => delta({ content })), "[DONE]"));
  const quirks = { models: [{ match: "Q*", text_tool_calls: true, think_tags: true }] };
  const { stream, heard } = streamingAt(server, { quirks });
  expect(await stream({ model: "local/qwen", tools: [WEATHER] })).toMatchObject({
    text: "Wait.",
    toolCalls: [{ name: "weather" }],
  });
  expect([heard("thinking").join(""), heard().join("")]).toEqual(["Hm", "Wait."]);
  expect(await stream({ tools: [WEATHER] })).toMatchObject({ text, toolCalls: [] });
});

test("lines of JSON are read as a stream though none was asked for", async () => {
  const body = lines(ollamaLine({ content: "Who" }), ollamaLine({ content: "le" }, true));
  const server = await serve({ headers: { "content-type": "application/x-ndjson" }, body });
  expect((await streamingAt(server, OLLAMA).ask()).text).toBe("Whole");
});

test("several choices are not asked for, as their text would be mixed", async () => {
  const server = await serve(chatReply("One"));
  const { stream, warnings } = streamingAt(server);
  await stream({ providerOptions: { n: 3, user: "u" } });
  expect([server.requests[0].json.n, server.requests[0].json.user]).toEqual([undefined, "u"]);
  expect(warnings).toEqual([expect.stringContaining("`n` is not sent")]);
});
