// What a reply costs the run that reads it. `safety/cases/replies.js` has the hostile servers.
import { describe, expect, test } from "vitest";
import { MAX_REPLY_ITEMS, MEGABYTE } from "../../../src/support/limits.js";
import { meterWithoutRun } from "../../../src/support/work.js";
import { testRuntime } from "../../helpers/run-script.js";
import { chatReply, serve } from "../../helpers/server.js";
import { call, failureOf, FIXED, KEY, startAt } from "../setup.js";

const SSE = { "content-type": "text/event-stream" };
const objects = (count) => `[${"{},".repeat(count)}{}]`;
const padded = (count) => ({
  body: `{"unused":${objects(count)},${JSON.stringify(chatReply("Hi").json).slice(1)}`,
});
const event = (delta) =>
  `data: ${JSON.stringify({ id: "x".repeat(200), choices: [{ delta }] })}\n\n`;
const streamed = (events) => ({ headers: SSE, body: `${events}data: [DONE]\n\n` });

/** A meter that keeps count, and whose every turn is over at once if `onPause` is given. */
function counting(onPause?) {
  const meter = {
    ...meterWithoutRun(),
    held: 0,
    peak: 0,
    hold: (bytes) => void (meter.peak = Math.max(meter.peak, (meter.held += bytes))),
    release: (bytes) => void (meter.held -= bytes),
    giveWay: () => onPause && Promise.resolve(onPause()),
  };
  return meter;
}

describe("the meter of a call", () => {
  test.each([
    ["a body", padded(50_000)],
    ["an event", streamed(`data: {"unused":${objects(50_000)}}\n\n${event({ content: "Hi" })}`)],
    [
      "what a stream leaves behind",
      streamed(event({ annotations: Array(100).fill({}) }).repeat(190)),
    ],
    [
      "a tool's arguments",
      chatReply(null, [{ name: "f", arguments: { a: Array(50_000).fill({}) } }]),
    ],
    ["a body that is no reply", { body: objects(10_000).repeat(50) }],
  ])("is charged for %s, and gets it all back", async (_, answer) => {
    const meter = counting();
    const { session } = startAt(await serve(answer));
    await call(session, "Hi", { ...FIXED, meter }).catch(() => {});
    expect(meter.peak).toBeGreaterThan(1.5 * MEGABYTE);
    expect(meter.held).toBe(0);
  });

  test("is not charged for the envelopes of a long stream", async () => {
    const meter = counting();
    const { session } = startAt(await serve(streamed(event({ content: "a" }).repeat(10_000))));
    expect(await call(session, "Hi", { ...FIXED, meter, onChunk() {} })).toHaveLength(10_000);
    expect(meter.peak).toBeLessThan(MEGABYTE);
  });

  test("keeps only the vectors of earlier batches", async () => {
    const meter = counting();
    const server = await serve({
      json: { data: [{ embedding: Array(10_000).fill(0.123456789) }] },
    });
    const { session } = startAt(server, { embeddings: { maxInputs: 1 } });
    const request = { model: "", messages: [], embed: { texts: Array(20).fill("a") } };
    expect((await session.generate(request, { ...FIXED, meter })).embeddings).toHaveLength(20);
    expect(meter.peak).toBeGreaterThan(20 * 10_000 * 8);
    expect(meter.peak).toBeLessThan(20 * 10_000 * 12);
  });

  test("sees no more of a reply once the call is aborted in a pause", async () => {
    const aborter = new AbortController();
    const meter = counting(() => meter.held > 2 * MEGABYTE && aborter.abort("enough"));
    const { session } = startAt(await serve(padded(200_000)));
    const options = { ...FIXED, meter, signal: aborter.signal };
    await expect(call(session, "Hi", options)).rejects.toBe("enough");
    expect(meter.peak).toBeLessThan(5 * MEGABYTE);
    expect(meter.held).toBe(0);
  });
});

test("a reply that is too large for a run ends it, and still counts against its budget", async () => {
  const server = await serve(padded(200_000));
  const provider = {
    schema_version: 1,
    name: "far",
    endpoint: server.url,
    request_shape: "openai_chat",
    auth: { type: "none" },
    cost: { per_call_usd: 0.25 },
  };
  const { runtime } = await testRuntime({ manifest: { ai_provider: [provider] } });
  const source = `import std/ai (callResult)\nexport func main() ! {AI} = callResult("Hi")`;
  const program = await runtime.compile({ source });
  const options = { caps: ["AI"], ai: { model: "far/m" }, limits: { memoryMb: 4, costUsd: 1 } };
  await expect(program.run(options)).rejects.toMatchObject({
    code: "LimitExceeded",
    message: "memory limit exceeded: the run needs more than 4 MB",
    usage: { calls: 1, unpricedCalls: 1, keptUsd: 0.25 },
  });
  expect(server.requests).toHaveLength(1);
});

test("a failure's body is left unread after its start", async () => {
  const server = await serve((_, response) => {
    response
      .writeHead(400)
      .write(`{"error":{"message":"prompt is too long${" x".repeat(MEGABYTE)}`);
  });
  const { code, message } = await failureOf(startAt(server).ask());
  expect(code).toBe("ContextLength");
  expect(message).toMatch(/^local answered 400: prompt is too long x.*\[cut: /);
});

test("no part of a key is shown, wherever a failure is cut", async () => {
  const server = await serve({ status: 400, body: `${KEY}${" ".repeat(18)}`.repeat(10_000) });
  const { raw } = await failureOf(startAt(server).ask());
  expect(raw).not.toMatch(/correct|horse/);
  expect(raw).toContain("[hidden]");
});

test("an error at the end of a long reply is found", async () => {
  const json = { output: "x".repeat(200_000), error: { code: "rate_limit_exceeded" } };
  expect((await failureOf(startAt(await serve({ json })).ask())).code).toBe("RateLimit");
});

test("a reply's parts are limited in number, and a tool's arguments are not", async () => {
  const long = Array(MAX_REPLY_ITEMS + 1).fill({ a: 1 });
  const withCalls = (tool_calls) => ({ json: { choices: [{ message: { tool_calls } }] } });
  const server = await serve(
    withCalls([{ function: { name: "f", arguments: { content: long } } }]),
    withCalls(long),
  );
  const { ask } = startAt(server);
  expect(JSON.parse((await ask()).toolCalls[0].arguments)).toEqual({ content: long });
  expect((await failureOf(ask())).message).toContain(`more than ${MAX_REPLY_ITEMS} parts`);
});

test("a path searches only below its plain start", async () => {
  const server = await serve(padded(60_000));
  const narrow = startAt(server, { responsePath: "$.choices[*].message.content" });
  expect((await narrow.ask()).text).toBe("Hi");
  const wide = startAt(server, { responsePath: "$..content" });
  expect((await failureOf(wide.ask())).message).toContain("too many values to search");
});

test.each([
  [objects(500_000), "needs more than 32 MB"],
  [objects(MAX_REPLY_ITEMS), `more than ${MAX_REPLY_ITEMS} models`],
])("a list of models has bounds of its own: %#", async (body, reason) => {
  const server = await serve({ body });
  const { client } = startAt(server, { endpoint: `${server.url}/chat/completions` });
  const { providers } = await client.models.refresh({ providers: ["local"], timeoutMs: 60_000 });
  expect(providers.find(({ name }) => name === "local").inventory.reason).toContain(reason);
});
