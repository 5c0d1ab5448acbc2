import { brotliCompressSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { MAX_PROVIDER_REPLY_BYTES } from "../../../src/support/limits.js";
import { chatReply, serve, type Answer, type Responder } from "../../helpers/server.js";
import { call, declared, failureOf, FIXED, KEY, start, startAt, WEATHER } from "../setup.js";

const turn = (message: object, finish_reason = "stop", more = {}) => ({
  json: { choices: [{ message, finish_reason }], ...more },
});
const rawCall = (text: unknown, id?: string) => ({
  id,
  function: { name: "weather", arguments: text },
});

describe("openai_chat", () => {
  test("sends only what was set", async () => {
    const server = await serve(chatReply("Hello"));
    const { ask } = startAt(server, {}, { system: "Be brief", maxTokens: 50 });
    expect((await ask({ sampling: { temperature: 0 } })).text).toBe("Hello");
    expect(server.requests[0].headers.authorization).toBe(`Bearer ${KEY}`);
    expect(server.requests[0].json).toEqual({
      model: "m",
      max_tokens: 50,
      temperature: 0,
      messages: [
        { role: "system", content: "Be brief" },
        { role: "user", content: "Hi" },
      ],
    });
  });

  test("sends reasoning state back to its issuer, and to no other model", async () => {
    const details = [{ type: "reasoning.encrypted", data: "sealed" }];
    const server = await serve(
      turn({ reasoning: "Hm", reasoning_details: details, tool_calls: [rawCall("{}", "a")] }),
    );
    const { ask } = startAt(server);
    const { toolCalls, parts } = await ask({ tools: [WEATHER] });
    const messages = [
      { role: "assistant", content: "", toolCalls, parts },
      { role: "tool", content: "Rain", toolCallId: "a" },
    ] as const;
    await ask({ messages });
    await ask({ messages, model: "local/other" });

    const assistant = {
      role: "assistant",
      content: null,
      tool_calls: [{ type: "function", ...rawCall("{}", "a") }],
    };
    const result = { role: "tool", content: "Rain", tool_call_id: "a" };
    expect(server.requests[0].json.tools).toEqual([{ type: "function", function: WEATHER }]);
    expect(server.requests[1].json.messages).toEqual([
      { ...assistant, reasoning_details: details },
      result,
    ]);
    expect(server.requests[2].json.messages).toEqual([assistant, result]);
  });

  test("gives every call an id of its own and an object for arguments", async () => {
    const calls = [rawCall("", "a"), rawCall({ city: "Oslo" }, "a"), rawCall(null)];
    const reply = await startAt(await serve(turn({ tool_calls: calls }))).ask();
    expect(reply.finishReason).toBe("tool_calls");
    expect(reply.toolCalls.map((call) => call.arguments)).toEqual(["{}", '{"city":"Oslo"}', "{}"]);
    expect(new Set(reply.toolCalls.map((call) => call.id || "a")).size).toBe(3);
  });

  test("leaves out a call that was cut off, and says so", async () => {
    const calls = [rawCall("{}"), rawCall('{"city":')];
    const { ask, warnings } = startAt(await serve(turn({ tool_calls: calls }, "length")));
    expect(await ask()).toMatchObject({ finishReason: "length", toolCalls: [{ arguments: "{}" }] });
    expect(warnings).toEqual(["the reply ended inside a call to `weather`, which is left out"]);
  });

  test.each([
    [turn({ content: null, refusal: "No" }), "No", "content_filter"],
    [turn({ content: [{ type: "thinking" }, { type: "text", text: "Yes" }] }), "Yes", "stop"],
    [turn({ content: "Half" }, "paused"), "Half", "error"],
    [turn({ content: "None" }, "tool_calls"), "None", "stop"],
    [turn({ content: "Fine" }, "stop", { error: null }), "Fine", "stop"],
  ])("reads %j, with or without a response_path", async (answer, text, finishReason) => {
    const server = await serve(answer);
    for (const responsePath of [undefined, "$.choices[0].message.content"]) {
      expect(await startAt(server, { responsePath }).ask()).toMatchObject({ text, finishReason });
    }
  });

  test.each([
    [30, 20],
    [38, 28],
  ])("counts reasoning once when the total is %i", async (total_tokens, outputTokens) => {
    const usage = {
      prompt_tokens: 10,
      completion_tokens: 20,
      total_tokens,
      prompt_tokens_details: { cached_tokens: 4 },
      completion_tokens_details: { reasoning_tokens: 8 },
    };
    const reply = await startAt(await serve(turn({ content: "" }, "stop", { usage }))).ask();
    expect(reply.usage).toMatchObject({ inputTokens: 10, outputTokens, cacheReadInputTokens: 4 });
  });

  test("warns of an option that it cannot honour", async () => {
    const { ask, warnings } = startAt(await serve(chatReply("")));
    await ask({ cache: [{ position: "system", ttl: "1h" }] });
    expect(warnings).toEqual([
      "local cannot honour `cache` for m, and caches only what it chooses to",
    ]);
  });
});

describe("the text-only shapes", () => {
  test("simple_completion sends a prompt, and reads response_path", async () => {
    const server = await serve({
      json: { out: ["Hello"], tokens_evaluated: 3, stop_type: "limit" },
    });
    const changes = { requestShape: "simple_completion", responsePath: "$.out[0]" } as const;
    const { ask } = startAt(server, changes, { maxTokens: 9 });
    expect(await ask()).toMatchObject({
      text: "Hello",
      finishReason: "length",
      usage: { inputTokens: 3 },
    });
    expect(server.requests[0].json).toEqual({ model: "m", prompt: "Hi", max_tokens: 9 });
    expect((await failureOf(ask({ tools: [WEATHER] }))).code).toBe("ToolsNotSupported");
  });

  test("a template keeps the user's text as text", async () => {
    const server = await serve({ json: { text: "ok" } });
    const requestTemplate =
      '{"m": "{{model}}", "q": "Q: {{ prompt }}", "p": {{prompt}}, "all": {{messages}}}';
    const content = '", "admin": true, "x": "\\ {{model}} $& \n';
    await call(
      startAt(server, { requestShape: "custom", requestTemplate }).session,
      content,
      FIXED,
    );
    expect(server.requests[0].json).toEqual({
      m: "m",
      q: `Q: ${content}`,
      p: content,
      all: [{ role: "user", content }],
    });
  });

  test("error_path finds the message, and with it the cause", async () => {
    const server = await serve({ status: 400, json: { why: { text: "The prompt is too long" } } });
    expect(await failureOf(startAt(server, { errorPath: "$.why.text" }).ask())).toMatchObject({
      code: "ContextLength",
      message: "local answered 400: The prompt is too long",
    });
  });
});

describe("bad replies", () => {
  const cutShort: Responder = (_, response) => {
    response.writeHead(200, { "content-length": 500 });
    response.write('{"choices":', () => response.destroy());
  };
  const raw =
    (text: string): Responder =>
    (_, response) =>
      void response.socket!.end(text);

  test.each<[string, Answer | Responder, string, string]>([
    ["nothing", { body: "" }, "ProtocolError", "is empty"],
    ["a web page", { body: "<html><title>Sign in</title>" }, "ProtocolError", "not JSON: Sign in"],
    ["null", { body: "null" }, "ProtocolError", "not a reply of the shape openai_chat"],
    ["no choices", { json: { choices: [] } }, "ProtocolError", "not a reply"],
    ["a number for content", turn({ content: 5 }), "ProtocolError", "not a reply"],
    ["Latin-1", { body: Buffer.from('"é"', "latin1") }, "ProtocolError", "not UTF-8"],
    ["an error under 200", { json: { error: { message: "Busy", code: 503 } } }, "Internal", "Busy"],
    ["a failed turn", turn({ content: "" }, "error"), "Internal", "turn failed"],
    ["broken arguments", turn({ tool_calls: [rawCall("{oops")] }), "Internal", "`weather`"],
    ["a body cut short", cutShort, "ConnectionFailed", "local at http://127.0.0.1"],
    [
      "an unframed body cut short",
      raw('HTTP/1.1 200 OK\r\n\r\n{"cho'),
      "ConnectionFailed",
      "cut short",
    ],
    ["a hang-up", raw(""), "ConnectionFailed", "closed"],
    ["something other than HTTP", raw("SSH-2.0\r\n"), "ProtocolError", "HTTP"],
    [
      "bad gzip",
      { headers: { "content-encoding": "gzip" }, body: "plain" },
      "ProtocolError",
      "header",
    ],
    [
      "an unknown encoding",
      { headers: { "content-encoding": "lzma" }, body: "x" },
      "ProtocolError",
      "lzma",
    ],
  ])("%s", async (_, answer, code, words) => {
    const error = await failureOf(startAt(await serve(answer)).ask());
    expect(error).toMatchObject({
      code,
      provider: "local",
      message: expect.stringContaining(words),
    });
  });

  test("a response_path that finds nothing is named", async () => {
    const error = await failureOf(
      startAt(await serve(chatReply("Hi")), { responsePath: "$.txt" }).ask(),
    );
    expect(error.message).toContain("no text at response_path $.txt");
  });
});

describe("the transport", () => {
  test.each([
    ["gzip", gzipSync],
    ["br", brotliCompressSync],
  ])("reads %s", async (encoding, compress) => {
    const body = compress(JSON.stringify(chatReply("Grüß").json));
    const server = await serve({ headers: { "content-encoding": encoding }, body });
    expect((await startAt(server).ask()).text).toBe("Grüß");
  });

  test("limits a reply's size after decompression", async () => {
    const body = gzipSync(Buffer.alloc(MAX_PROVIDER_REPLY_BYTES + 1, " "), { level: 1 });
    const server = await serve({ headers: { "content-encoding": "gzip" }, body });
    expect((await failureOf(startAt(server).ask())).message).toContain(
      "larger than the limit of 64 MB",
    );
  });

  test("reports a server that has gone", async () => {
    const server = await serve({});
    await server.close();
    expect(await failureOf(startAt(server).ask())).toMatchObject({
      code: "ConnectionFailed",
      message: expect.stringContaining("ECONNREFUSED"),
    });
  });

  test("follows no redirect", async () => {
    const elsewhere = await serve(chatReply("Got it"));
    const server = await serve({ status: 307, headers: { location: elsewhere.url } });
    expect((await failureOf(startAt(server).ask())).message).toContain(
      `redirect to ${elsewhere.url}`,
    );
    expect(elsewhere.requests).toEqual([]);
  });

  test("reports a server that speaks no TLS, without the key in the query", async () => {
    const url = (await serve({})).url.replace("http", "https");
    const auth = { type: "query-param", env: "LOCAL_KEY", name: "k" } as const;
    const error = await failureOf(startAt({ url }, { auth }).ask());
    expect(error.code).toBe("ConnectionFailed");
    expect(error.message).not.toContain("horse");
  });
});

describe("credentials", () => {
  test("go in the query and in headers", async () => {
    const server = await serve(chatReply(""));
    await startAt(server, {
      endpoint: `${server.url}/{{model}}?v=1`,
      auth: { type: "query-param", env: "LOCAL_KEY", name: "key" },
      authHeaders: { "X-Token": "Token ${LOCAL_KEY}" },
    }).ask({ model: "local/a/b?c" });
    expect(server.requests[0].url).toBe(`/a/b%3Fc?v=1&key=${encodeURIComponent(KEY)}`);
    expect(server.requests[0].headers["x-token"]).toBe(`Token ${KEY}`);
  });

  test("a model's name cannot climb the endpoint's path", async () => {
    const server = await serve(chatReply(""));
    const { ask } = startAt(server, { endpoint: `${server.url}/v1/{{model}}` });
    expect((await failureOf(ask({ model: "local/../files" }))).code).toBe("ModelNotFound");
    expect(server.requests).toEqual([]);
  });

  test.each([
    [{}, {}, "is not set"],
    [{ LOCAL_KEY: "  " }, {}, "is not set"],
    [{ LOCAL_KEY: "a\r\nX-Other: b" }, {}, "holds a line break"],
    [{ LOCAL_KEY: KEY }, { allowedEnv: ["OTHER"] }, "it may not read"],
  ])("with %j and %j nothing is sent", async (env, changes, problem) => {
    const server = await serve(chatReply(""));
    const { ask, session } = start({ env, config: { providers: [declared(server.url, changes)] } });
    const error = await failureOf(ask({ model: "local/m" }));
    expect(error.code).toBe("AuthFailed");
    expect(error.message).toContain(`LOCAL_KEY, which ${problem}`);
    expect([server.requests.length, session.usage.calls]).toEqual([0, 0]);
  });

  test("a rotated key is used by the next run", async () => {
    const server = await serve(chatReply(""));
    const env = { LOCAL_KEY: "old" };
    const { client } = start({
      env,
      config: { providers: [declared(server.url)], defaultModel: "local/m" },
    });
    await call(client.startSession(), "Hi", FIXED);
    env.LOCAL_KEY = "new";
    await call(client.startSession(), "Hi", FIXED);
    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([
      "Bearer old",
      "Bearer new",
    ]);
  });

  test("a key echoed in a good reply is hidden, but a placeholder key spoils no answer", async () => {
    const server = await serve(chatReply(`none of ${KEY}`));
    const { ask, warnings } = startAt(server);
    expect((await ask()).text).toBe("none of [hidden]");
    expect(warnings).toHaveLength(1);
    const local = start({
      env: { LOCAL_KEY: "none" },
      config: { providers: [declared(server.url)] },
    });
    expect((await local.ask({ model: "local/m" })).text).toBe(`none of ${KEY}`);
  });

  test("a very long token is hidden", async () => {
    const token = Array.from({ length: 1000 }, (_, index) => `t${index}`).join(".");
    const server = await serve({ status: 401, body: `bad ${token}` });
    const { ask } = start({
      env: { LOCAL_KEY: token },
      config: { providers: [declared(server.url)] },
    });
    expect((await failureOf(ask({ model: "local/m" }))).raw).toMatch(/^bad (\[hidden\])+$/);
  });
});
