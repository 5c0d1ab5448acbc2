import { describe, expect, test } from "vitest";
import { AIError, classifyError, classifyHttpError, isRetryable } from "../../../src/ai/index.js";
import { FAILURES } from "./failures.js";

describe("classifyHttpError", () => {
  test.each(FAILURES)("%s from %i %j", (code, status, body) => {
    expect(classifyHttpError({ status, body }).code).toBe(code);
  });

  test("keeps the provider, the status and the body, and quotes the message", () => {
    const body = '{"error":{"message":"Slow\\n\\u001b[2Jdown"}}';
    const error = classifyHttpError({ provider: "p", status: 429, headers: {}, body });
    expect(error.toJSON()).toEqual({
      code: "RateLimit",
      message: "p answered 429: Slow [2Jdown",
      retryable: true,
      provider: "p",
      status: 429,
      retry_after_ms: 0,
      raw: body,
    });
  });

  test.each([
    [{ "Retry-After": "2" }, 2000],
    [new Headers({ "retry-after": "3" }), 3000],
    [{ "retry-after": "9", "retry-after-ms": "250.4" }, 250],
    [{ "retry-after": "1", "retry-after-ms": "0" }, 1000],
    [{ "retry-after": "-5" }, 0],
    [{ "retry-after": "soon" }, 0],
    [{ "retry-after": "Mon, 01 Jan 2001 00:00:00 GMT" }, 0],
  ])("reads the wait hint in %o", (headers, wait) => {
    expect(classifyHttpError({ status: 429, headers }).retry_after_ms).toBe(wait);
  });

  test("names the field that a validation error is about", () => {
    const body = { detail: [{ loc: ["body", "tools", 0], msg: "Not permitted" }] };
    expect(classifyHttpError({ status: 422, body }).message).toContain(
      "body.tools.0: Not permitted",
    );
  });

  test("reads a wait given as a date, or in Google's body", () => {
    const headers = { "retry-after": new Date(Date.now() + 3_600_000).toUTCString() };
    expect(classifyHttpError({ status: 429, headers }).retry_after_ms).toBeGreaterThan(3_000_000);
    const body = { error: { details: [{ retryDelay: "45.8s" }] } };
    expect(classifyHttpError({ status: 429, body }).retry_after_ms).toBe(45_800);
  });

  test("takes a 402 with a wait as passing only on OpenRouter", () => {
    const failure = { status: 402, headers: { "retry-after": "1" } };
    expect(classifyHttpError({ ...failure, provider: "openrouter" }).code).toBe("RateLimit");
    expect(classifyHttpError({ ...failure, provider: "other" }).code).toBe("BudgetExhausted");
  });

  test("hides what looks like a key, though it was told of none", () => {
    const body = "Bad key sk-proj-Ab12Cd34Ef56Gh78 in /v1?key=hunter2, Bearer abc123def456";
    expect(JSON.stringify(classifyHttpError({ status: 401, body }))).not.toMatch(
      /Ab12|hunter|abc1/,
    );
  });
});

describe("classifyError", () => {
  const withCode = (code: string) => Object.assign(new Error("failed"), { code });

  test.each([
    ["ConnectionFailed", new TypeError("fetch failed", { cause: withCode("ENOTFOUND") })],
    ["ConnectionFailed", new AggregateError([withCode("ECONNREFUSED")])],
    ["ConnectionFailed", withCode("CERT_HAS_EXPIRED")],
    ["ConnectionFailed", withCode("DEPTH_ZERO_SELF_SIGNED_CERT")],
    ["Timeout", new TypeError("fetch failed", { cause: withCode("UND_ERR_HEADERS_TIMEOUT") })],
    ["Timeout", new DOMException("too slow", "TimeoutError")],
    ["AuthFailed", Object.assign(new Error("no"), { status: 401 })],
    ["BudgetExhausted", { status: 429, error: { code: "insufficient_quota" } }],
    ["ContextLength", new Error("prompt is too long")],
    ["ModelNotFound", withCode("ModelNotFound")],
    ["Internal", new Error("something broke")],
    ["Internal", undefined],
  ])("%s from %o", (code, error) => {
    expect(classifyError(error).code).toBe(code);
  });

  test("returns an AIError as it is", () => {
    const error = new AIError("Timeout", "late");
    expect(classifyError(error)).toBe(error);
  });

  test("survives a cycle of causes and an object that throws when read", () => {
    const cycle = new Error("again");
    cycle.cause = cycle;
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    expect([cycle, proxy].map((each) => classifyError(each).code)).toEqual([
      "Internal",
      "Internal",
    ]);
    expect(classifyHttpError(proxy as never).code).toBe("ProtocolError");
  });
});

test("a code that is not known is retryable", () => {
  expect(["Novel", "constructor", "AuthFailed"].map(isRetryable)).toEqual([true, true, false]);
});

test("an error's JSON is classified as that error, with every field", () => {
  const headers = { "retry-after": "7" };
  const error = classifyHttpError({ provider: "p", status: 429, headers, body: "slow down" });
  expect(error.retry_after_ms).toBe(7000);
  expect(classifyError(JSON.parse(JSON.stringify(error))).toJSON()).toEqual(error.toJSON());
});

describe("a long failure", () => {
  const long = (start: string, filler = "x") => start + filler.repeat(200_000);

  test.each([
    ["a message", JSON.stringify({ error: { message: long("Incorrect API key provided ") } })],
    ["escapes", JSON.stringify({ error: { message: long("Incorrect API key provided ", "\0") } })],
    ["a list", JSON.stringify({ error: { code: "invalid_api_key", more: [...long("")] } })],
    ["an event", `data: ${JSON.stringify({ error: { code: "invalid_api_key", at: long("") } })}`],
    ["plain text", long("Incorrect API key provided ")],
  ])("of %s is classified from its start, and says that it is cut", (_, body) => {
    const { code, message, raw } = classifyHttpError({ status: 400, body });
    expect(code).toBe("AuthFailed");
    expect(message).toMatch(/^the provider answered 400: [^]{1,1000}… \[cut: .*\]$/);
    expect(raw.length).toBeLessThan(20_000);
    expect(raw).toMatch(/… \[cut: .*\]$/);
    expect(raw.slice(0, 1000)).toBe(body.slice(0, 1000));
  });

  test("is not swayed by a prompt that it echoes", () => {
    const body = JSON.stringify({ error: { message: "no", input: long("rate limit exceeded") } });
    expect(classifyHttpError({ status: 400, body }).code).toBe("ProtocolError");
  });

  test("that is thrown is cut too", () => {
    const { code, message } = classifyError(new Error(long("socket hang up ")));
    expect(code).toBe("ConnectionFailed");
    expect(message).toMatch(/^socket hang up x{1,20000}… \[cut: .*\]$/);
  });
});
