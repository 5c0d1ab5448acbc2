import fc from "fast-check";
import { expect, test } from "vitest";
import { AIError, AIErrorCode, classifyError, classifyHttpError } from "../../../src/ai/index.js";
import { serve, type Answer } from "../../helpers/server.js";
import { FAILURES } from "./failures.js";
import { declared, failureOf, start, startAt } from "../setup.js";

const SEEDED = { seed: 20, numRuns: 400 };
const RETRYABLE = ["RateLimit", "Timeout", "ConnectionFailed", "Internal"];

const asText = (body: unknown) => (typeof body === "string" ? body : JSON.stringify(body));
const codeOf = (status: number, body: unknown) => classifyHttpError({ status, body }).code;

const knownBody = fc.constantFrom(...FAILURES.map(([, , body]) => body));
const status = fc.oneof(
  fc.constantFrom(200, 400, 401, 402, 403, 404, 408, 413, 429, 500, 504),
  fc.integer({ min: 400, max: 599 }),
);
const errorLike = fc.anything({
  key: fc.constantFrom("error", "message", "code", "details", "raw", "violations", "__proto__"),
  withBigInt: true,
});

function expectSound(error: AIError) {
  expect(error).toBeInstanceOf(AIError);
  expect(Object.values(AIErrorCode)).toContain(error.code);
  expect(error.retryable).toBe(RETRYABLE.includes(error.code));
  expect(error.message).not.toBe("");
  expect([error.status, error.retry_after_ms].every(Number.isSafeInteger)).toBe(true);
}

test("any status, headers and body get a code, and `retryable` agrees with it", () => {
  const failure = fc.record({
    status: fc.oneof(status, fc.double(), fc.anything()),
    headers: fc.oneof(
      fc.anything(),
      fc.record({ "retry-after": fc.oneof(fc.string(), fc.double()) }),
    ),
    body: fc.oneof(knownBody, errorLike, fc.string({ unit: "binary" }), fc.uint8Array()),
  });
  fc.assert(
    fc.property(failure, (each) => expectSound(classifyHttpError(each as never))),
    SEEDED,
  );
});

test("so does anything thrown", () => {
  const thrown = fc.oneof(errorLike, fc.anything({ withNullPrototype: true }));
  fc.assert(
    fc.property(thrown, (each) => expectSound(classifyError(each))),
    SEEDED,
  );
});

test("a body that cannot be read leaves the verdict to the status", () => {
  for (const body of ["[".repeat(1e5) + "]".repeat(1e5), "model ".repeat(1e5), "\\".repeat(1e5)]) {
    expect(codeOf(429, body)).toBe("RateLimit");
  }
});

test("letter case and padding change nothing", () => {
  const padding = fc.string({ unit: fc.constantFrom(" ", "\n", "\t", "\r") });
  const body = knownBody
    .map(asText)
    .chain((text) => fc.tuple(fc.constant(text), fc.mixedCase(fc.constant(text))));
  fc.assert(
    fc.property(status, body, padding, padding, (status, [text, mixed], before, after) => {
      expect(codeOf(status, before + mixed.replaceAll(" ", "  ") + after)).toBe(
        codeOf(status, text),
      );
    }),
    SEEDED,
  );
});

test("unrelated fields change nothing, whatever they say", () => {
  const body = knownBody.filter((each) => each?.constructor === Object);
  const extra = fc.dictionary(
    fc.constantFrom("request_id", "prompt", "trace", "user", "docs"),
    fc.oneof(knownBody, fc.jsonValue()),
  );
  fc.assert(
    fc.property(status, body, extra, (status, body, extra) => {
      const { error } = body as { error?: unknown };
      const inner = typeof error === "object" ? { error: { ...extra, ...error } } : {};
      expect(codeOf(status, { ...extra, ...(body as object), ...inner })).toBe(
        codeOf(status, body),
      );
    }),
    SEEDED,
  );
});

test("the verdict through a socket is the direct one", async () => {
  let answer: Answer;
  const { ask } = startAt(await serve(() => answer));
  const body = fc.oneof(knownBody.map(asText), fc.json(), fc.string());
  await fc.assert(
    fc.asyncProperty(status, body, fc.nat(99), async (status, body, wait) => {
      const headers = { "retry-after": String(wait) };
      answer = { status, headers, body };
      const { code, retryable, retry_after_ms } = classifyHttpError({ status, headers, body });
      expect(await failureOf(ask())).toMatchObject({ code, retryable, retry_after_ms, status });
    }),
    { ...SEEDED, numRuns: 200 },
  );
});

test("no secret survives, however it is sent and echoed", async () => {
  let answer: Answer;
  const server = await serve(() => answer);
  const unicodeEscape = (text: string) =>
    text.replace(/./g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const spelling = fc.constantFrom<(secret: string) => string>(
    (secret) => secret,
    encodeURIComponent,
    (secret) => new URLSearchParams({ secret }).toString(),
    (secret) => JSON.stringify(secret).replaceAll("/", "\\/"),
    unicodeEscape,
  );
  const wrapping = fc.constantFrom<(text: string) => string>(
    (text) => `refused ${text}`,
    (text) => JSON.stringify({ error: { message: `refused ${text}` } }),
    (text) => JSON.stringify({ error: { raw: JSON.stringify({ message: text }) } }),
    (text) => `${"x".repeat(990)}${text}`,
  );
  const carrier = fc.constantFrom<Parameters<typeof declared>[1]>(
    { auth: { type: "bearer", env: "S" } },
    { auth: { type: "x-api-key", env: "S" } },
    { auth: { type: "query-param", env: "S", name: "k" } },
    { auth: { type: "none" }, authHeaders: { "X-Org": "org ${S}" } },
  );
  const secret = fc.string({ minLength: 2, maxLength: 30 }).map((middle) => `QZQ${middle}WVW`);
  await fc.assert(
    fc.asyncProperty(
      status,
      secret,
      carrier,
      spelling,
      wrapping,
      async (status, S, how, spell, wrap) => {
        answer = { status, body: wrap(spell(S)) };
        const config = { providers: [declared(server.url, how)] };
        const { ask, events, client } = start({ config, env: { S } });
        const error = await failureOf(ask({ model: "local/m" }));
        expect(error.raw).toContain("[hidden]");
        expect(JSON.stringify([error, error.stack, events])).not.toMatch(/QZQ|WVW|u0051/);
        await client.close();
      },
    ),
    { ...SEEDED, numRuns: 150 },
  );
});
