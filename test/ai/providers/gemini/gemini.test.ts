import { describe, expect, test } from "vitest";
import { serve, type Answer, type Responder } from "../../../helpers/server.js";
import { failureOf, KEY, start, WEATHER } from "../../setup.js";
import { after, sse, talkTo, trickled } from "../vendor-fixtures.js";

const CLOCK = { ...WEATHER, name: "clock" };
const usageMetadata = { promptTokenCount: 10, candidatesTokenCount: 5 };
const event = (parts: object[], finishReason?: string, more = {}) => ({
  candidates: [{ content: { role: "model", parts }, finishReason, ...more }],
  usageMetadata,
});
const reply = (parts: object[], finishReason = "STOP", more = {}) => ({
  json: event(parts, finishReason, more),
});

function gemini(model = "gemini-3-flash", ...answers: (Answer | Responder)[]) {
  return talkTo(
    { requestShape: "gemini" },
    model,
    answers.length > 0 ? answers : [reply([{ text: "{}" }])],
  );
}

describe("requests", () => {
  test.each([
    ["gemini-2.5-pro", "", "GEMINI_API_KEY", "/v1beta/models/gemini-2.5-pro"],
    ["google/gemini-2.5-pro", "/v1/", "GOOGLE_API_KEY", "/v1/models/gemini-2.5-pro"],
    ["gemini/models/a?b", "/v1beta", "GEMINI_API_KEY", "/v1beta/models/a%3Fb"],
  ])("the preset, for %s at %j with %s", async (model, end, variable, path) => {
    const server = await serve(reply([{ text: "Hello" }]));
    const { ask } = start({ env: { [variable]: KEY, GEMINI_BASE_URL: server.url + end } });
    expect((await ask({ model })).text).toBe("Hello");
    expect(server.requests[0]).toMatchObject({
      url: `${path}:generateContent`,
      headers: { "x-goog-api-key": KEY },
    });
    expect(server.requests[0]!.json).toEqual({
      contents: [{ role: "user", parts: [{ text: "Hi" }] }],
    });
  });

  test("a key in the query goes beside the stream's own", async () => {
    const auth = { type: "query-param", name: "key", env: "LOCAL_KEY" } as const;
    const { stream, server } = await talkTo({ requestShape: "gemini", auth }, "m", [
      sse([event([], "STOP")]),
    ]);
    await stream();
    expect(server.requests[0]!.url).toBe(
      `/v1/models/m:streamGenerateContent?alt=sse&key=${encodeURIComponent(KEY)}`,
    );
  });

  test.each([
    ["auto", { mode: "AUTO" }, 2],
    ["none", { mode: "NONE" }, 2],
    ["required", { mode: "ANY" }, 2],
    [{ name: "clock" }, { mode: "ANY", allowedFunctionNames: ["clock"] }, 2],
    [{ among: ["clock"] }, { mode: "AUTO" }, 1],
  ] as const)("the tool choice %j", async (toolChoice, functionCallingConfig, offered) => {
    const { tools, toolConfig } = await (
      await gemini()
    ).sent({ tools: [WEATHER, CLOCK], toolChoice });
    expect(toolConfig).toEqual({ functionCallingConfig });
    expect(tools[0].functionDeclarations).toHaveLength(offered);
    expect(tools[0].functionDeclarations.at(-1)).toMatchObject({
      name: "clock",
      parametersJsonSchema: { type: "object" },
    });
  });

  test("server-side tools go beside functions", async () => {
    const body = await (
      await gemini()
    ).sent({ tools: [WEATHER], serverTools: [{ googleSearch: {} }] });
    expect(body.tools[1]).toEqual({ googleSearch: {} });
    expect(body.toolConfig).toEqual({
      functionCallingConfig: { mode: "VALIDATED" },
      includeServerSideToolInvocations: true,
    });
  });

  const thinking = (setting: object) => ({ thinkingConfig: { includeThoughts: true, ...setting } });
  test.each([
    [
      "gemini-2.5-flash",
      { reasoningEffort: "none" },
      { thinkingConfig: { thinkingBudget: 0 } },
      "",
    ],
    ["gemini-2.5-pro", { reasoningEffort: "none" }, thinking({ thinkingBudget: 1024 }), "none"],
    ["gemini-3-flash", { reasoningEffort: "minimal" }, thinking({ thinkingLevel: "MINIMAL" }), ""],
    [
      "gemini-3.7-flash",
      { reasoningEffort: "minimal" },
      thinking({ thinkingLevel: "LOW" }),
      "minimal",
    ],
    ["gemini-3.1-pro", { reasoningEffort: "max" }, thinking({ thinkingLevel: "HIGH" }), "max"],
    ["gemini-2.0-flash", { reasoningEffort: "low" }, undefined, "low"],
    ["gemini-3.6-flash", { sampling: { temperature: 0 } }, undefined, "temperature"],
    ["gemini-3-flash", { cache: [{ position: "last_user", ttl: "5m" }] }, undefined, "cache"],
    [
      "gemini-2.5-flash",
      { sampling: { temperature: 0, topP: 1, topK: 2, seed: 0, minP: 0.1 }, stop: ["END"] },
      { temperature: 0, topP: 1, topK: 2, seed: 0, stopSequences: ["END"] },
      "min_p",
    ],
    [
      "gemini-3-flash",
      { maxTokens: 9, providerOptions: { generationConfig: { logprobs: 1 } } },
      { maxOutputTokens: 9, logprobs: 1 },
      "",
    ],
  ] as const)("%s with %j", async (model, request, expected, warning) => {
    const { sent, warnings } = await gemini(model);
    expect((await sent(request)).generationConfig).toEqual(expected);
    expect(warnings).toEqual(warning ? [expect.stringContaining(warning)] : []);
  });

  test("a schema moves to the prompt where it cannot go beside tools", async () => {
    const schema = { type: "object", properties: { n: { type: "integer" } } };
    const request = { json: { schema }, tools: [WEATHER] };
    expect((await (await gemini()).sent(request)).generationConfig).toEqual({
      responseMimeType: "application/json",
      responseJsonSchema: schema,
    });
    const older = await (await gemini("gemini-2.5-flash")).sent(request);
    expect(older).not.toHaveProperty("generationConfig");
    expect(older.systemInstruction.parts[0].text).toContain(JSON.stringify(schema));
  });

  test("media go by address or as bytes", async () => {
    const parts = [
      { type: "audio", url: "data:audio/wav;base64,AAAA" },
      { type: "file", url: "https://files.example/a.PDF?v=1.2" },
      { type: "video", url: "https://videos.example/watch" },
    ] as const;
    const { contents } = await (
      await gemini()
    ).sent({ messages: [{ role: "user", content: "?", parts }] });
    expect(contents[0].parts).toEqual([
      { inlineData: { mimeType: "audio/wav", data: "AAAA" } },
      { fileData: { mimeType: "application/pdf", fileUri: parts[1].url } },
      { fileData: { fileUri: parts[2].url } },
      { text: "?" },
    ]);
  });

  test("a picture", async () => {
    const { ask, server } = await gemini(
      "gemini-3-pro-image",
      reply([{ inlineData: { mimeType: "image/png", data: "AAAA" } }]),
    );
    const { parts } = await ask({ image: { aspectRatio: "16:9", size: "2K" } });
    expect(parts).toMatchObject([{ type: "image", mimeType: "image/png", base64: "AAAA" }]);
    expect(server.requests[0]!.json.generationConfig).toEqual({
      responseModalities: ["TEXT", "IMAGE"],
      imageConfig: { aspectRatio: "16:9", imageSize: "2K" },
    });
  });
});

const PARTS = [
  { text: "Hm", thought: true, thoughtSignature: "s0" },
  { text: "Sól 🌞", thoughtSignature: "s1" },
  { executableCode: { language: "PYTHON", code: "1/0" }, thoughtSignature: "s2" },
  { codeExecutionResult: { outcome: "OUTCOME_FAILED", output: "no" } },
  { inlineData: { mimeType: "image/png", data: "AAAA" }, thoughtSignature: "s3" },
  { functionCall: { id: "own", name: "weather", args: { city: "Oslo" } }, thoughtSignature: "s4" },
  { functionCall: { name: "clock", args: {} } },
];
const GROUNDED = {
  groundingMetadata: {
    webSearchQueries: ["sun"],
    groundingChunks: [{ web: { uri: "https://a.example", title: "A" } }],
  },
};

describe("replies", () => {
  test("every part is reported, and goes back with its signature", async () => {
    const { ask, sent } = await gemini(undefined, reply(PARTS, "STOP", GROUNDED));
    const result = await ask();
    expect(result).toMatchObject({ text: "Sól 🌞", finishReason: "tool_calls" });
    expect(result.parts.filter(({ type }) => type !== "opaque")).toMatchObject([
      { type: "reasoning", text: "Hm" },
      { type: "serverToolCall", id: "server_call_1", name: "code_execution" },
      { type: "serverToolResult", callId: "server_call_1", output: "no", isError: true },
      { type: "image", base64: "AAAA" },
      { type: "serverToolCall", name: "google_search", arguments: '{"queries":["sun"]}' },
      { type: "serverToolResult", callId: "google_search" },
      { type: "citation", url: "https://a.example", title: "A" },
    ]);
    const [question, turn, first, second] = after(result);
    const { contents } = await sent({
      messages: [question, turn, { ...second, isError: true }, first],
    });
    expect(contents.slice(1)).toEqual([
      { role: "model", parts: PARTS },
      {
        role: "user",
        parts: [
          { functionResponse: { id: "own", name: "weather", response: { output: "weather ran" } } },
          { functionResponse: { name: "clock", response: { error: "clock ran" } } },
        ],
      },
    ]);
  });

  test("usage counts thoughts, and what tools fed the model", async () => {
    const counts = {
      ...usageMetadata,
      thoughtsTokenCount: 200,
      toolUsePromptTokenCount: 3000,
      cachedContentTokenCount: 4,
      totalTokenCount: 3215,
    };
    const { ask } = await gemini(undefined, {
      json: { ...event([], "STOP"), usageMetadata: counts },
    });
    expect((await ask()).usage).toMatchObject({
      inputTokens: 3010,
      outputTokens: 205,
      reasoningTokens: 200,
      cacheReadInputTokens: 4,
    });
  });

  test.each([
    ["MAX_TOKENS", "length"],
    ["CONTINUATION", "length"],
    ["SAFETY", "content_filter"],
    ["RECITATION", "content_filter"],
    ["IMAGE_PROHIBITED_CONTENT", "content_filter"],
    ["SPII", "content_filter"],
    ["OTHER", "error"],
    ["NO_IMAGE", "error"],
  ])("%s finishes as %s", async (reason, finishReason) => {
    const { ask } = await gemini(undefined, { json: { candidates: [{ finishReason: reason }] } });
    expect(await ask()).toMatchObject({ text: "", finishReason, rawFinishReason: reason });
  });

  test("a blocked prompt is filtered, in a stream too", async () => {
    const json = { promptFeedback: { blockReason: "OTHER" } };
    const { ask, stream, warnings } = await gemini(undefined, { json }, sse([json]));
    expect([(await ask()).finishReason, (await stream()).finishReason]).toEqual([
      "content_filter",
      "content_filter",
    ]);
    expect(warnings[0]).toContain("blocked (OTHER)");
  });

  const failure = (code: number, status: string, message: string, ...details: object[]) => ({
    error: { code, status, message, details },
  });
  const daily = {
    "@type": "type.googleapis.com/google.rpc.QuotaFailure",
    violations: [{ quotaId: "RequestsPerDayPerProject" }],
  };
  test.each([
    [200, {}, "ProtocolError"],
    [200, { candidates: [], usageMetadata }, "ProtocolError"],
    [200, { candidates: [{ content: { parts: "text" } }] }, "ProtocolError"],
    [200, event([], "MALFORMED_FUNCTION_CALL"), "Internal"],
    [200, event([], "MISSING_THOUGHT_SIGNATURE"), "ProtocolError"],
    [200, failure(503, "UNAVAILABLE", "The model is overloaded."), "Internal"],
    [
      400,
      failure(400, "INVALID_ARGUMENT", "Function calling is not enabled for models/gemma-3"),
      "ToolsNotSupported",
    ],
    [429, failure(429, "RESOURCE_EXHAUSTED", "Quota exceeded", daily), "BudgetExhausted"],
    [
      429,
      failure(429, "RESOURCE_EXHAUSTED", "Your prepayment credits are depleted."),
      "BudgetExhausted",
    ],
  ])("a %i of %j is %s", async (status, json, code) => {
    const { ask } = await gemini(undefined, { status, json });
    expect(await failureOf(ask({ tools: [WEATHER] }))).toMatchObject({ code, status });
  });
});

describe("streams", () => {
  const EVENTS = [
    event([PARTS[0]!]),
    event([{ text: "Sól " }], undefined, GROUNDED),
    event([{ text: "🌞" }]),
    event([{ text: "", thoughtSignature: "s1" }]),
    event(PARTS.slice(2)),
    { ...event([{ text: "" }], "STOP", GROUNDED), usageMetadata: { trafficType: "ON_DEMAND" } },
  ];

  test.each([3, 50, 10_000])("pieces of %i bytes give what a whole reply does", async (size) => {
    const { ask, stream, heard } = await gemini(
      undefined,
      reply(PARTS, "STOP", GROUNDED),
      trickled(sse(EVENTS), size),
    );
    const expected = await ask();
    expect({ ...(await stream()), attempts: [] }).toEqual({ ...expected, attempts: [] });
    expect([heard("thinking"), heard("content")]).toEqual([["Hm"], ["Sól ", "🌞"]]);
  });

  test("the events may come as one array", async () => {
    const { stream, heard } = await gemini(undefined, { json: EVENTS });
    expect((await stream()).toolCalls).toHaveLength(2);
    expect(heard("content")).toEqual(["Sól 🌞"]);
  });

  test("one without a finish reason was cut short", async () => {
    const { stream } = await gemini(undefined, sse(EVENTS.slice(0, -1)));
    expect((await failureOf(stream())).code).toBe("ConnectionFailed");
  });

  const fragment = (jsonPath: string, value: object) =>
    event([{ functionCall: { partialArgs: [{ jsonPath, ...value }], willContinue: true } }]);
  const FRAGMENTS = [
    event([{ functionCall: { name: "weather", willContinue: true } }]),
    fragment("$.stops[0].city", { stringValue: "Os", willContinue: true }),
    fragment("$.stops[0].city", { stringValue: "lo" }),
    fragment("$['a.b']", { boolValue: false }),
    fragment("$.__proto__.n", { numberValue: 0 }),
    fragment("$.note", { nullValue: null }),
  ];

  test("arguments may come in fragments", async () => {
    const { stream } = await gemini(
      undefined,
      sse([...FRAGMENTS, event([{ functionCall: {} }], "STOP")]),
    );
    expect((await stream()).toolCalls).toMatchObject([
      {
        name: "weather",
        arguments: '{"stops":[{"city":"Oslo"}],"a.b":false,"__proto__":{"n":0},"note":null}',
      },
    ]);
  });

  test("a call that the cap cut off is left out", async () => {
    const { stream } = await gemini(undefined, sse([...FRAGMENTS, event([], "MAX_TOKENS")]));
    expect(await stream()).toMatchObject({ finishReason: "length", toolCalls: [] });
  });

  test.each(["$.stops[999999999]", "$.stops.length", "$.stops[0].city.x", "city"])(
    "the path %s is malformed",
    async (path) => {
      const { stream } = await gemini(
        undefined,
        sse([...FRAGMENTS, fragment(path, { numberValue: 1 })]),
      );
      expect((await failureOf(stream())).code).toBe("Internal");
    },
  );
});
