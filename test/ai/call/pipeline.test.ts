import { once } from "node:events";
import { describe, expect, test, vi } from "vitest";
import { retryDelay } from "../../../src/ai/call/tries.js";
import { AIError, type Provider, type StreamChunk } from "../../../src/ai/index.js";
import { chatReply, serve } from "../../helpers/server.js";
import { call, declared, failureOf, FIXED, start, startAt, WEATHER } from "../setup.js";

const BUSY = { status: 503, headers: { "retry-after-ms": "1" } };

describe("retries", () => {
  test("are two by default, and each is reported", async () => {
    const server = await serve(BUSY, BUSY, chatReply("At last"));
    const { ask, events, session } = startAt(server, {}, { retries: undefined });
    const { attempts } = await ask();
    expect(attempts.map(({ error }) => error?.code)).toEqual(["Internal", "Internal", undefined]);
    expect(events.map(({ type }) => type)).toEqual(["ai.start", "ai.retry", "ai.retry", "ai.end"]);
    expect(events[1]).toMatchObject({ callId: 1, provider: "local", model: "m", delayMs: 1 });
    expect(session.usage.calls).toBe(3);
  });

  test.each([
    [BUSY, 3],
    [{ status: 401 }, 1],
    [{ status: 429, headers: { "retry-after": "61" } }, 1],
  ])("after %j come to %i requests", async (answer, count) => {
    const server = await serve(answer);
    const { ask, events } = startAt(server, {}, { retries: undefined });
    const error = await failureOf(ask());
    expect(server.requests).toHaveLength(count);
    expect(events.at(-1)).toMatchObject({ type: "ai.failure", error });
  });

  test("back off with jitter, and wait no less than a hint", () => {
    const delays = (error: AIError, failures: number) =>
      Array.from({ length: 50 }, () => retryDelay(error, failures)!);
    const busy = new AIError("Internal", "busy");
    expect(delays(busy, 1).every((ms) => ms >= 250 && ms <= 500)).toBe(true);
    expect(delays(busy, 99).every((ms) => ms >= 4000 && ms <= 8000)).toBe(true);
    expect(new Set(delays(busy, 2)).size).toBeGreaterThan(1);
    const hinted = new AIError("RateLimit", "wait", { retry_after_ms: 60_000 });
    expect(Math.min(...delays(hinted, 1))).toBeGreaterThanOrEqual(60_000);
  });
});

describe("interruptions", () => {
  test("the deadline covers a body that stalls", async () => {
    const server = await serve((_, response) => void response.write("{"));
    const error = await failureOf(startAt(server, { timeoutMs: 300 }).ask());
    expect(error).toMatchObject({ code: "Timeout", message: expect.stringContaining("300 ms") });
  });

  test("an abort rejects with its reason, and closes the socket", async () => {
    const controller = new AbortController();
    let closed: Promise<unknown> | undefined;
    const server = await serve((_, response) => {
      closed = once(response, "close");
      controller.abort("enough");
    });
    await expect(startAt(server, {}, { signal: controller.signal, retries: 2 }).ask()).rejects.toBe(
      "enough",
    );
    await closed;
    expect(server.requests).toHaveLength(1);
  });

  test("closing the client ends the wait for a retry", async () => {
    const server = await serve({ status: 429, headers: { "retry-after": "59" } });
    const { ask, client, events } = startAt(server, {}, { retries: 1 });
    const rejected = expect(ask()).rejects.toMatchObject({ code: "Aborted" });
    await vi.waitUntil(() => events.length === 2, { timeout: 30_000 });
    await client.close();
    await rejected;
  });

  test("a listener that throws is the host's failure, and is not retried", async () => {
    const onEvent = ({ type }: { type: string }) => {
      if (type === "ai.warning") throw new Error("oops");
    };
    const { ask, session } = start({}, { model: "stub", onEvent, retries: 2 });
    await expect(ask()).rejects.toMatchObject({ code: "HostError" });
    expect(session.usage.calls).toBe(1);
  });
});

describe("budgets", () => {
  test("the call limit holds for concurrent calls", async () => {
    const server = await serve(chatReply("Hi"));
    const { ask } = startAt(server, {}, { limits: { calls: 3 } });
    const outcomes = await Promise.all(
      Array.from({ length: 20 }, () => ask().catch((error) => error)),
    );
    expect(outcomes.filter(({ code }) => code === "BudgetExhausted")).toHaveLength(17);
    expect(server.requests).toHaveLength(3);
  });

  test("and for retries, keeping the failure in sight", async () => {
    const { ask } = startAt(await serve(BUSY), {}, { limits: { calls: 1 }, retries: 5 });
    expect(await failureOf(ask())).toMatchObject({
      code: "BudgetExhausted",
      message: expect.stringContaining("answered 503"),
    });
  });

  test("usage adds up, a reply that is refused included", async () => {
    const cost = { inputPer1mUsd: 1000, outputPer1mUsd: 2000, perCallUsd: 0.08 };
    const { ask, session } = startAt(await serve(chatReply("Hi")), { cost });
    expect((await ask()).costUsd).toBe(0.1);
    await ask();
    await failureOf(ask({ json: {} }));
    expect(session.usage).toMatchObject({
      calls: 3,
      inputTokens: 30,
      outputTokens: 15,
      costUsd: 0.3,
    });
  });

  test("an unknown price is not taken for zero", async () => {
    const { ask, session } = startAt(await serve(chatReply("Hi")));
    expect((await ask()).costUsd).toBeUndefined();
    expect(session.usage.unpricedCalls).toBe(1);
  });

  test.each([{ retries: -1 }, { maxTokens: 0 }, { limits: { calls: NaN } }])(
    "%o is refused",
    (options) => {
      expect(() => start({}, options)).toThrow(RangeError);
    },
  );
});

describe("refused before sending", () => {
  const image = { role: "user", content: "", parts: [{ type: "image", url: "x" }] } as const;

  test.each([
    [{ tools: [WEATHER] }, { tool_calling: false }, "ToolsNotSupported"],
    [{ json: {} }, { json_mode: false }, "CapabilityNotSupported"],
    [{ json: { schema: {} } }, { structured_outputs: false }, "CapabilityNotSupported"],
    [{ messages: [image] }, { vision: false }, "CapabilityNotSupported"],
    [{ model: "local/other" }, {}, "ModelNotAllowed"],
    [{ messages: [] }, {}, "ProtocolError"],
    [{ messages: [{ role: "robot", content: "" }] }, {}, "ProtocolError"],
    [{ messages: [{ role: "tool", content: "" }] }, {}, "ProtocolError"],
    [{ messages: [{ ...image, parts: [{ type: "image", base64: "AA" }] }] }, {}, "ProtocolError"],
    [{ tools: [WEATHER, WEATHER] }, {}, "SchemaValidation"],
  ])("%j with %j", async (request, capabilities, code) => {
    const server = await serve(chatReply("{}"));
    const { ask, session } = startAt(server, { capabilities, allowedModels: ["m"] });
    expect((await failureOf(ask(request as never))).code).toBe(code);
    expect([server.requests.length, session.usage.calls]).toEqual([0, 0]);
  });

  test("any call in replay-only mode", async () => {
    const server = await serve(chatReply("Hi"));
    const error = await failureOf(call(startAt(server).session, "Hi", { mode: "replay-only" }));
    expect(error.code).toBe("ModelNotAllowed");
    expect(server.requests).toEqual([]);
  });

  test("a router in fixed mode", async () => {
    const server = await serve(chatReply("Hi"));
    const env = { OPENROUTER_BASE_URL: server.url, OPENROUTER_API_KEY: "key" };
    const { session } = start({ env }, { model: "openrouter:openrouter/auto" });
    expect((await failureOf(call(session, "Hi", FIXED))).code).toBe("ModelNotAllowed");
    expect(await call(session, "Hi", { mode: "routeable" })).toBe("Hi");
    expect(server.requests).toHaveLength(1);
  });
});

describe("naming a model", () => {
  async function startNaming() {
    const server = await serve(chatReply(""));
    const providers = [
      declared(server.url, { name: "one", allowedModels: ["tiny"] }),
      declared(server.url, { name: "two", allowedModels: ["shared", "org/big"] }),
      declared(server.url, { name: "three", allowedModels: ["shared"] }),
    ];
    const env = {
      LOCAL_KEY: "key",
      OPENAI_API_KEY: "key",
      OPENROUTER_API_KEY: "key",
      OPENAI_BASE_URL: `${server.url}/`,
      OPENROUTER_BASE_URL: server.url,
      LMSTUDIO_BASE_URL: server.url,
    };
    return start({ env, config: { providers } });
  }

  test.each([
    ["gpt-9", "openai", "gpt-9"],
    ["openrouter/vendor/x", "openrouter", "vendor/x"],
    ["openrouter:vendor/x", "openrouter", "vendor/x"],
    ["lmstudio/x", "lmstudio", "x"],
    ["tiny", "one", "tiny"],
    ["one", "one", "tiny"],
    ["org/big", "two", "org/big"],
  ])("%s is %s's %s", async (name, provider, model) => {
    expect(await (await startNaming()).ask({ model: name })).toMatchObject({ provider, model });
  });

  test.each([
    ["", "pass --ai"],
    ["opnai/gpt-9", "Did you mean `openai`?"],
    ["gpt-labs/x", "there is no provider `gpt-labs`"],
    ["constructor/x", "there is no provider"],
    ["shared", "`two/shared` or `three/shared`"],
    ["openai", "write `openai/MODEL`"],
  ])("%j is not found", async (model, words) => {
    expect(await failureOf((await startNaming()).ask({ model }))).toMatchObject({
      code: "ProviderNotFound",
      message: expect.stringContaining(words),
    });
  });

  test("providers are listed without their secrets", () => {
    const endpoint = "https://me:pass@example.test/v1?key=abc";
    const provider = declared("", { endpoint, authHeaders: { "X-Org": "${ORG}" } });
    expect(start({ config: { providers: [provider] } }).client.listProviders()[0]).toEqual({
      name: "local",
      origin: "manifest",
      shape: "openai_chat",
      endpoint: "https://example.test/v1?key=…",
      manifest: "aifx.toml",
      variables: [
        { name: "LOCAL_KEY", set: true, optional: false },
        { name: "ORG", set: false, optional: false },
      ],
    });
  });
});

describe("a host's provider", () => {
  const startHost = (mine: Provider, retries = 0) =>
    start({ providers: { mine } }, { model: "mine/m", retries });

  test("is retried and priced like any other", async () => {
    const generate = vi
      .fn()
      .mockRejectedValueOnce(new AIError("RateLimit", "wait", { retry_after_ms: 1 }))
      .mockResolvedValue({
        toolCalls: [{ name: "weather", arguments: { a: 1 } }],
        usage: { inputTokens: 2 },
      });
    expect(await startHost({ generate, cost: { inputPer1mUsd: 1e6 } }, 1).ask()).toMatchObject({
      finishReason: "tool_calls",
      toolCalls: [{ name: "weather", arguments: '{"a":1}' }],
      costUsd: 2,
      attempts: [{ error: { code: "RateLimit", provider: "mine" } }, { model: "m" }],
    });
  });

  test("times out though it ignores the signal", async () => {
    const { ask } = startHost({ generate: () => new Promise(() => {}), timeoutMs: 5 });
    expect((await failureOf(ask())).code).toBe("Timeout");
  });

  test.each([
    ["text", "must be an object"],
    [{ text: 1 }, "`text`"],
    [{ text: "", usage: { input_tokens: 1 } }, "`usage`"],
    [{ text: "", costUsd: -1 }, "`costUsd`"],
  ])("may not reply %j", async (reply, words) => {
    expect(
      (await failureOf(startHost({ generate: () => reply as never }).ask())).message,
    ).toContain(words);
  });

  test("must be well formed, and have a name of its own", () => {
    expect(() => startHost({} as never)).toThrow("needs a function `generate");
    const providers = { local: { generate: () => ({ text: "" }) } };
    expect(() => start({ providers, config: { providers: [declared("")] } })).toThrow(
      "by aifx.toml",
    );
  });

  test("delivers its whole reply to a listener for chunks", async () => {
    const { session } = startHost({
      generate: () => ({ text: "All", usage: { outputTokens: 1 } }),
    });
    const chunks: StreamChunk[] = [];
    await call(session, "Hi", { ...FIXED, onChunk: (chunk) => void chunks.push(chunk) });
    expect(chunks).toMatchObject([
      { type: "content", text: "All" },
      { usage: { outputTokens: 1 } },
    ]);
  });
});
