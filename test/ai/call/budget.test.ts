import { expect, test } from "vitest";
import { AIError, Budget, type Charge } from "../../../src/ai/index.js";
import { toUnits, toUsd } from "../../../src/ai/model/usage.js";
import { runScript } from "../../helpers/run-script.js";
import { chatReply, serve } from "../../helpers/server.js";
import { clientWith, declare, failing, failureOf, fake, seeded } from "../routing/setup.js";

/** A thousandth of a dollar for a token of output; input is free. */
const cost = { inputPer1mUsd: 0, outputPer1mUsd: 1000 };
const DOLLAR = { limits: { costUsd: 1 } };
const greedy = () =>
  fake({
    cost,
    generate: ({ maxTokens }) => ({
      text: "",
      finishReason: "length",
      usage: { inputTokens: 1, outputTokens: maxTokens },
    }),
  });
const withPart = (part: object) =>
  ({ messages: [{ role: "user", content: "", parts: [part] }] }) as never;

test("three calls of $0.10 fit $0.30 exactly, and a fourth doesn't", async () => {
  const { ask, session } = (await clientWith({ a: fake({ cost: { perCallUsd: 0.1 } }) })).begin({
    limits: { costUsd: 0.3 },
  });
  const outcomes = await Promise.allSettled([ask(), ask(), ask(), ask()]);
  expect(outcomes.map(({ status }) => status === "fulfilled")).toEqual([true, true, true, false]);
  expect(session.usage.costUsd).toBe(0.3);
});

test.each([
  [DOLLAR, [600, 400]],
  [{ limits: { tokens: 1000 } }, [600, 1000 - 601 - 26]],
])("under %j the output is capped to what is left", async (options, caps) => {
  const a = greedy();
  const { begin, warnings } = await clientWith({ a });
  const { ask } = begin({ ...options, maxTokens: 600 });
  await Promise.all([ask(), ask()]);
  expect((await failureOf(ask())).code).toBe("BudgetExhausted");
  expect(a.requests.map(({ maxTokens }) => maxTokens)).toEqual(caps);
  expect(warnings).toEqual([expect.stringContaining("cut off at what was left")]);
});

test("calls wait for reservations to settle, and get their whole cap", async () => {
  const a = fake({ cost });
  const { ask, session } = (await clientWith({ a })).begin({ ...DOLLAR, maxTokens: 400 });
  await Promise.all(Array.from({ length: 50 }, () => ask()));
  expect(new Set(a.requests.map(({ maxTokens }) => maxTokens))).toEqual(new Set([400]));
  expect(session.usage.costUsd).toBe(0.25);
});

test("a call that is aborted while it waits holds nothing", async () => {
  const { ask, session } = (await clientWith({ a: fake({ cost }) })).begin(DOLLAR);
  const controller = new AbortController();
  const calls = [ask(), ask({}, { signal: controller.signal }), ask()];
  controller.abort("enough");
  expect((await Promise.allSettled(calls)).map(({ status }) => status)).toEqual([
    "fulfilled",
    "rejected",
    "fulfilled",
  ]);
  expect(session.usage).toMatchObject({ calls: 2, costUsd: 0.01 });
});

test.each([
  ["no usage", { json: { choices: [{ message: { content: "Hi" }, finish_reason: "stop" }] } }, 0.4],
  [
    "a usage of zero",
    {
      json: {
        choices: [{ message: { content: "Hi" }, finish_reason: "stop" }],
        usage: { prompt_tokens: 0, completion_tokens: 0 },
      },
    },
    0.4,
  ],
  ["a dropped connection", (_, response) => void response.destroy(), 0.4],
  [
    "a reply that is cut short",
    (_, response) => void response.write("{", () => response.destroy()),
    0.4,
  ],
  ["a gateway's timeout", { status: 504 }, 0.4],
  ["a refusal", { status: 503 }, undefined],
  ["no server", undefined, undefined],
])("what is kept after %s", async (_name, answer, keptUsd) => {
  const server = await serve(answer ?? {});
  if (!answer) await server.close();
  const tables = { ai_provider: [declare("a", server.url, { cost: { output_per_1m_usd: 1000 } })] };
  const { ask, session } = (await clientWith({}, tables)).begin({ ...DOLLAR, maxTokens: 400 });
  await ask().catch(() => {});
  expect([session.usage.calls, session.usage.keptUsd]).toEqual([1, keptUsd]);
});

test("input is reserved at its dearest price, and a hidden prompt is learnt", async () => {
  const usage = { inputTokens: 400, cacheCreationInputTokens: 400 };
  const a = fake({
    cost: { inputPer1mUsd: 1, cacheWritePer1mUsd: 1000 },
    generate: () => ({ text: "", usage }),
  });
  const { ask, session } = (await clientWith({ a })).begin(DOLLAR);
  await failureOf(ask({ messages: [{ role: "user", content: "é".repeat(500) }] }));
  await ask();
  await Promise.allSettled([ask(), ask(), ask()]);
  expect(session.usage).toMatchObject({ calls: 2, costUsd: 0.8 });
});

test.each([
  { providerOptions: { max_tokens: 1e6 } },
  { providerOptions: { n: 50 } },
  { providerOptions: { generationConfig: { candidateCount: 8 } } },
  { providerOptions: { service_tier: "priority" } },
  { image: { providerOptions: { n: 10 } } },
  { serverTools: [{ type: "web_search" }] },
  withPart({ type: "file", url: "https://example.test/book.pdf" }),
  withPart({
    type: "opaque",
    state: { provider: "a", model: "m", data: '{"source": {"\\u0075rl": "x"}}' },
  }),
])("%j has no bound, so it is refused under a limit only", async (request) => {
  const { begin } = await clientWith({ a: fake({ cost }) });
  for (const options of [DOLLAR, { limits: { tokens: 1e6 } }]) {
    const { ask, session } = begin(options);
    expect([(await failureOf(ask(request))).code, session.usage.calls]).toEqual([
      "BudgetExhausted",
      0,
    ]);
  }
  const { ask, session } = begin();
  await ask(request).catch(() => {});
  expect(session.usage.calls).toBe(1);
});

test("a file is reserved at the context window", async () => {
  const tables = { ai_model: [{ name: "a/m", context_window: 5000 }] };
  const { begin } = await clientWith({ a: fake() }, tables);
  const file = withPart({ type: "file", url: "https://example.test/book.pdf" });
  expect((await failureOf(begin({ limits: { tokens: 5000 } }).ask(file))).message).toContain(
    "5016 tokens or more",
  );
  expect(await begin({ limits: { tokens: 6000 } }).tried(file)).toBe("a");
});

test("a template with no place for a cap is refused", async () => {
  const server = await serve(chatReply("Hi"));
  const custom = {
    request_shape: "custom",
    request_template: '{"q": "{{prompt}}"}',
    response_path: "$.a",
  };
  const { begin } = await clientWith({}, { ai_provider: [declare("a", server.url, custom)] });
  expect((await failureOf(begin({ limits: { tokens: 1e6 } }).ask())).message).toContain(
    "{{max_tokens}}",
  );
});

test("an unknown price is refused with the lines to add, and the stub is free", async () => {
  const { begin } = await clientWith({ a: fake() });
  const { ask } = begin({ limits: { costUsd: 0 } });
  expect((await failureOf(ask())).message).toContain('[[ai_model]]\nname = "a/m"\ncost = {');
  expect((await ask({ model: "stub" })).costUsd).toBe(0);
  const counted = begin({ model: "stub", limits: { tokens: 100 } });
  expect([await counted.tried(), await counted.tried()]).toEqual(["stub", "stub"]);
});

test("a model with no price is passed over under a cost limit, with the lines to add", async () => {
  const { begin, warnings } = await clientWith({ a: fake(), b: fake({ cost }) });
  const { tried, events } = begin({ ...DOLLAR, routing: { fallback: ["b/m"] } });
  expect(await tried()).toBe("b");
  expect(warnings).toEqual([expect.stringMatching(/`a\/m` is passed over: .*\n\[\[ai_model]]/)]);
  expect(events.map(({ type }) => type)).not.toContain("ai.fallback");
});

test.each([DOLLAR, { limits: { tokens: 1026 } }])(
  "under %j a call that is cut off leaves enough for its fallback",
  async (options) => {
    const [a, b] = [Object.assign(failing("Timeout", {}), { cost }), greedy()];
    const { begin } = await clientWith({ a, b });
    const { tried, session } = begin({ ...options, routing: { fallback: ["b/m"] } });
    expect(await tried()).toBe("ab");
    expect(a.requests[0].maxTokens).toBe(500);
    expect(session.usage.costUsd + (session.usage.keptUsd ?? 0)).toBeLessThanOrEqual(1);
  },
);

test("a refusal says how much of what is used was only kept", async () => {
  const a = fake({ cost, failure: new AIError("Timeout", "late") });
  const { ask } = (await clientWith({ a })).begin(DOLLAR);
  await failureOf(ask());
  expect((await failureOf(ask())).message).toContain("$1.00 used ($1.00 by requests that were cut");
});

test.each([{ costUsd: 0.01 }, { tokens: 7500 }])(
  "%j holds when many calls start at once on a model with a hidden prompt",
  async (limits) => {
    const usage = { inputTokens: 1000, outputTokens: 500 };
    const a = fake({
      cost: { inputPer1mUsd: 1, outputPer1mUsd: 2 },
      generate: () => ({ text: "", usage }),
    });
    const { begin, warnings } = await clientWith({ a });
    const { ask } = begin({ limits, maxTokens: 500 });
    await Promise.allSettled(Array.from({ length: 20 }, () => ask()));
    expect([a.requests.length, warnings]).toEqual([5, []]);
  },
);

test("a provider that ignores the cap is reported", async () => {
  const a = fake({ cost, generate: () => ({ text: "", usage: { outputTokens: 1001 } }) });
  const { begin, warnings } = await clientWith({ a });
  await begin(DOLLAR).ask();
  expect(warnings).toEqual([expect.stringContaining("limit has been passed")]);
});

test("runs share a budget, and stored charges count in a later one", async () => {
  const a = fake({ cost, failure: new AIError("Timeout", "late") });
  const { begin } = await clientWith({ a });
  const charges: Charge[] = [];
  await failureOf(
    begin({ ...DOLLAR, maxTokens: 300, retries: 1 }).ask(
      {},
      { onCharge: (charge) => charges.push(charge) },
    ),
  );
  a.failure = undefined;

  const budget = new Budget(DOLLAR.limits);
  const [resumed, other] = [begin({ budget }), begin({ budget })];
  resumed.session.book(JSON.parse(JSON.stringify(charges)));
  await other.ask();
  expect(a.requests.at(-1)!.maxTokens).toBe(400);
  expect(resumed.session.usage).toMatchObject({ calls: 2, keptUsd: 0.6, costUsd: 0 });
  expect(budget.usage).toMatchObject({ calls: 3, keptUsd: 0.6, costUsd: 0.005 });
});

test.each([
  ["reservation", DOLLAR, {}],
  ["slot", {}, { ai: { concurrency: { a: 1 } } }],
])("a stream is held back until its callback waits for its %s", async (_, options, manifest) => {
  let sent = 0;
  const a = fake({
    cost,
    async generate(_, { onChunk }) {
      while (onChunk && sent < 2000) await onChunk({ type: "content", text: sent++ ? "." : "!" });
      return { text: "ok", usage: { inputTokens: 1, outputTokens: 1 } };
    },
  });
  const source = `
    import std/ai (call, generateStream, user, ContentDelta)
    export func main() -> () ! {AI} {
      let _ = generateStream({messages: [user("Hi")]}, \\chunk. if chunk == ContentDelta("!") then { let _ = call("Hi"); () } else ());
      ()
    }`;
  const sentAtStart: number[] = [];
  const onEvent = ({ type }) => void (type === "ai.start" && sentAtStart.push(sent));
  const { usage } = await runScript(
    source,
    { ai: { model: "a/m" }, onEvent, ...options },
    { providers: { a }, manifest },
  );
  expect(sentAtStart[1]).toBeLessThanOrEqual(1024);
  expect([usage.calls, sent]).toEqual([2, 2000]);
});

test("any amount of up to 15 digits is counted as it is written", () => {
  const random = seeded(7);
  for (let round = 0; round < 5000; round++) {
    const digits =
      BigInt(Math.floor(random() * 1e7)) * 10n ** 8n + BigInt(Math.floor(random() * 1e8));
    const places = Math.floor(random() * 16);
    const usd = Number(`${digits}e-${places}`);
    const units = digits * 10n ** BigInt(15 - places);
    if (toUnits(usd) !== units || toUsd(units) !== usd) expect.fail(`${usd} is miscounted`);
  }
});
