import { describe, expect, onTestFinished, test, vi } from "vitest";
import { AIError } from "../../../src/ai/index.js";
import { rateLimitsIn } from "../../../src/ai/routing/rate-limits.js";
import { Connections } from "../../../src/support/system/connections.js";
import { chatReply, serve } from "../../helpers/server.js";
import { clientWith, declare, failing, failureOf, fake } from "./setup.js";

const TO_B = { routing: { fallback: ["b/m"] } };
const FIXED = { mode: "fixed" } as const;

describe("fallback", () => {
  test("is reported in the result, the events and a warning", async () => {
    const { begin, warnings } = await clientWith({ a: failing(), b: fake() });
    const { ask, events } = begin(TO_B);
    expect(await ask()).toMatchObject({
      requestedModel: "a/m",
      provider: "b",
      attempts: [{ provider: "a", error: { code: "Internal" } }, { provider: "b" }],
    });
    expect(events).toMatchObject([
      { type: "ai.start", provider: "a" },
      { type: "ai.fallback", provider: "a", to: { provider: "b", model: "m" } },
      { type: "ai.warning" },
      { type: "ai.end", provider: "b", charges: [{ provider: "a" }, { provider: "b" }] },
    ]);
    expect(warnings).toEqual(["a/m failed with Internal, so b/m is tried"]);
  });

  test.each([
    ["RateLimit", 429, true],
    ["AuthFailed", 401, true],
    ["BudgetExhausted", 402, true],
    ["ContextLength", 400, true],
    ["ModelNotFound", 404, true],
    ["ProtocolError", 200, true],
    ["ProtocolError", 400, false],
    ["SchemaValidation", 400, false],
  ] as const)("after %s under %i: %s", async (code, status, movesOn) => {
    const b = fake();
    const { begin } = await clientWith({ a: failing(code, { status }), b });
    await begin(TO_B)
      .ask()
      .catch(() => {});
    expect(b.requests).toHaveLength(movesOn ? 1 : 0);
  });

  test("never happens in fixed mode, unless the host allows routing", async () => {
    const b = fake();
    const { begin } = await clientWith({ a: failing(), b });
    const router = () => ["b/m"];
    expect((await failureOf(begin({ ...TO_B, router }).ask({}, FIXED))).code).toBe("Internal");
    expect(b.requests).toEqual([]);
    expect(await begin({ ...TO_B, allowRouting: true }).tried({}, FIXED)).toBe("ab");
  });

  test("never follows streamed output", async () => {
    const a = fake({
      async generate(_, { onChunk }) {
        await onChunk!({ type: "content", text: "Once" });
        throw new AIError("ConnectionFailed", "reset");
      },
    });
    const b = fake();
    const { ask } = (await clientWith({ a, b })).begin({ ...TO_B, retries: 2 });
    expect((await failureOf(ask({}, { onChunk: () => {} }))).code).toBe("ConnectionFailed");
    expect([a.requests.length, b.requests.length]).toEqual([1, 0]);
  });

  test("comes before retries, and the error gives each reason", async () => {
    const order: string[] = [];
    const down = (name: string) =>
      fake({
        generate() {
          order.push(name);
          throw new AIError("Internal", `${name} is down`);
        },
      });
    const { begin } = await clientWith({ a: down("a"), b: down("b") });
    const { message } = await failureOf(begin({ ...TO_B, retries: 1 }).ask());
    expect([order.slice(0, 2), order.slice(2).sort()]).toEqual([
      ["a", "b"],
      ["a", "b"],
    ]);
    expect(message).toBe(
      "no candidate could answer:\n  a/m: Internal: a is down\n  b/m: Internal: b is down",
    );
  });

  test("passes a provider without a key, and names the variable", async () => {
    const { begin, warnings } = await clientWith({ b: fake() });
    expect(await begin({ ...TO_B, model: "openai/gpt-9" }).tried()).toBe("b");
    expect(warnings[0]).toContain("OPENAI_API_KEY");
  });

  test("counts against the call limit", async () => {
    const b = fake();
    const { ask } = (await clientWith({ a: failing(), b })).begin({
      ...TO_B,
      limits: { calls: 1 },
    });
    expect((await failureOf(ask())).code).toBe("BudgetExhausted");
    expect(b.requests).toEqual([]);
  });

  test("hides no misspelt name", async () => {
    const { begin } = await clientWith({ a: fake(), b: fake() });
    expect(() => begin({ routing: { fallback: ["opnai/x"] } })).toThrow("Did you mean `openai`?");
    expect((await failureOf(begin(TO_B).ask({ model: "opnai/x" }))).code).toBe("ProviderNotFound");
  });
});

describe("a circuit", () => {
  async function opened() {
    const [a, b] = [failing(), fake()];
    const setup = await clientWith({ a, b });
    for (let run = 0; run < 3; run++) expect(await setup.begin(TO_B).tried()).toBe("ab");
    return { ...setup, a, b };
  }

  test("opens for every run, lets one trial through after the cooldown, and closes", async () => {
    const { begin, clock, a } = await opened();
    const { tried } = begin(TO_B);
    clock.time += 29_999;
    expect(await tried()).toBe("b");
    clock.time += 1;
    expect(await Promise.all([tried(), tried(), tried()])).toEqual(["ab", "b", "b"]);
    expect(await tried()).toBe("b");
    a.failure = undefined;
    clock.time += 30_000;
    expect([await tried(), await tried()]).toEqual(["a", "a"]);
  });

  test("stops neither a fixed call nor the last candidate", async () => {
    const { begin, a, b } = await opened();
    await failureOf(begin().ask({}, FIXED));
    expect(a.requests).toHaveLength(4);
    [b.failure, a.failure] = [a.failure, undefined];
    expect(await begin(TO_B).tried()).toBe("ba");
  });

  test("is not opened by one script's bad requests", async () => {
    const { tried } = (
      await clientWith({ a: failing("ContextLength", { status: 400 }), b: fake() })
    ).begin(TO_B);
    for (let call = 0; call < 5; call++) expect(await tried()).toBe("ab");
  });

  test("is opened, and given its trial, by probes", async () => {
    let isUp = true;
    const server = await serve(({ method }) => {
      if (!isUp) return { status: 503 };
      return method === "GET" ? { json: { data: [] } } : chatReply("Hi");
    });
    const tables = {
      ai_provider: [declare("a", server.url)],
      ai: { health: { probe_interval_ms: 10 } },
    };
    const { tried } = (await clientWith({ b: fake() }, tables)).begin(TO_B);
    const afterProbes = async (count: number) => {
      const wanted = server.requests.length + count + 1;
      await vi.waitUntil(() => server.requests.length >= wanted, { timeout: 30_000 });
      return tried();
    };
    expect(await tried()).toBe("a");
    isUp = false;
    expect(await afterProbes(3)).toBe("b");
    isUp = true;
    expect(await afterProbes(1)).toBe("a");
  });
});

describe("rate limits", () => {
  test.each([
    [
      {
        "x-ratelimit-remaining-tokens": "7",
        "x-ratelimit-limit-tokens": "9",
        "x-ratelimit-reset-tokens": "1m2.5s",
      },
      { of: "tokens", remaining: 7, limit: 9, resetsAt: 62_500 },
    ],
    [
      {
        "anthropic-ratelimit-input-tokens-remaining": "0",
        "anthropic-ratelimit-input-tokens-reset": "1970-01-01T00:00:05Z",
      },
      { of: "input-tokens", remaining: 0, resetsAt: 5000 },
    ],
    [
      { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "1800000000000" },
      { of: "requests", remaining: 0, resetsAt: 1.8e12 },
    ],
    [
      { "ratelimit-remaining": "1", "ratelimit-reset": "soon" },
      { of: "requests", remaining: 1 },
    ],
  ])("are read from %j", (headers, limit) => {
    expect(rateLimitsIn(headers, 0)).toEqual([limit]);
  });

  test("one that is used up is routed around, or else waited out", async () => {
    const headers = { "x-ratelimit-remaining-requests": "0", "x-ratelimit-reset-requests": "20s" };
    const server = await serve({ ...chatReply("Hi"), headers }, chatReply("Hi"));
    const { begin, clock } = await clientWith(
      { b: fake() },
      { ai_provider: [declare("a", server.url)] },
    );
    const { tried } = begin(TO_B);
    expect([await tried(), await tried(), clock.slept.length]).toEqual(["a", "b", 0]);
    expect([await tried({}, FIXED), clock.slept]).toEqual(["a", [20_000]]);
  });

  test("a refusal's hint holds for later calls", async () => {
    const a = failing("RateLimit", { status: 429, retry_after_ms: 5000 });
    const { begin, clock } = await clientWith({ a, b: fake() });
    const { tried } = begin(TO_B);
    expect([await tried(), await tried()]).toEqual(["ab", "b"]);
    clock.time += 5000;
    expect(await tried()).toBe("ab");
  });
});

describe("a concurrency limit", () => {
  const tables = { ai: { concurrency: { a: 2 } } };

  test("holds across runs, and an abort frees its place in the queue", async () => {
    let [now, most] = [0, 0];
    const a = fake({
      async generate() {
        most = Math.max(most, ++now);
        await new Promise(setImmediate);
        now--;
        return { text: "" };
      },
    });
    const { begin } = await clientWith({ a }, tables);
    const controller = new AbortController();
    const calls = Array.from({ length: 10 }, (_, index) =>
      begin().ask({}, { signal: index % 2 && index > 1 ? controller.signal : undefined }),
    );
    controller.abort("enough");
    await Promise.allSettled(calls);
    expect([most, a.requests.length]).toEqual([2, 6]);
  });

  test("calls in the queue leave a provider that goes down", async () => {
    const a = failing();
    const { tried } = (await clientWith({ a, b: fake() }, tables)).begin(TO_B);
    await Promise.all(Array.from({ length: 20 }, () => tried()));
    expect(a.requests.length).toBeLessThanOrEqual(4);
  });
});

test("loading the HTTP client counts in no provider's deadline or latency", async () => {
  const server = await serve(chatReply("Hi"));
  const { begin, clock } = await clientWith({}, { ai_provider: [declare("a", server.url)] });
  const load = vi.spyOn(Connections.prototype, "load");
  load.mockImplementation(async () => void (clock.time += 1000));
  onTestFinished(() => load.mockRestore());
  const { attempts } = await begin().ask();
  expect([load.mock.calls.length, attempts[0].durationMs]).toEqual([1, 0]);
});
