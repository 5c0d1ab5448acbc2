import { describe, expect, test } from "vitest";
import { createAIClient } from "../../../src/ai/index.js";
import { manifestFromData } from "../../../src/manifest/index.js";
import { aifx } from "../../helpers/cli.js";
import { serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { PROTOCOLS } from "../call/billing-server.js";
import { clientWith, declare, failureOf, fake, priced } from "../routing/setup.js";

const MILLION = 1_000_000;
const BASE = { inputPer1mUsd: 1, outputPer1mUsd: 4 };
const LONG = { aboveInputTokens: 100_000, inputPer1mUsd: 5, outputPer1mUsd: 20 };
const TIERED = { ...BASE, tiers: [LONG] };
const saying = (bytes: number) =>
  ({ messages: [{ role: "user", content: "x".repeat(bytes) }] }) as const;

async function costOf(cost, usage, { tables = {}, request = {} } = {}) {
  const a = fake({ cost, generate: () => ({ text: "", usage: { outputTokens: 0, ...usage } }) });
  return (await (await clientWith({ a }, tables)).begin().ask(request)).costUsd;
}

describe("tiers", () => {
  test.each([
    [{ inputTokens: 100_000, outputTokens: 1000 }, 0.104],
    [{ inputTokens: 100_001, outputTokens: 1000 }, 0.520005],
    [{ inputTokens: MILLION, cacheReadInputTokens: MILLION }, 0.5],
    [{ inputTokens: 2 * MILLION, cacheReadInputTokens: 2 * MILLION, outputTokens: MILLION }, 26],
  ])("%j is wholly at its tier's prices", async (usage, expected) => {
    const highest = { aboveInputTokens: MILLION, cacheReadPer1mUsd: 3 };
    const cost = { ...BASE, cacheReadPer1mUsd: 0.1, tiers: [highest, LONG] };
    expect(await costOf(cost, usage)).toBe(expected);
  });

  test("long prompts stay within the limit", async () => {
    const usage = { inputTokens: 150_000, outputTokens: 100 };
    const a = fake({ cost: TIERED, generate: () => ({ text: "ok", usage }) });
    const { ask, session } = (await clientWith({ a })).begin({ limits: { costUsd: 1 } });
    await Promise.allSettled(Array.from({ length: 6 }, () => ask(saying(150_000))));
    expect(session.usage).toMatchObject({ calls: 1, costUsd: 0.752 });
  });

  test("a request reserves at the dearest tier that it can be in", async () => {
    const a = fake({ cost: { inputPer1mUsd: 9, tiers: [{ ...LONG, outputPer1mUsd: 0 }] } });
    const b = fake({ cost: TIERED });
    const { ask } = (await clientWith({ a, b })).begin({ limits: { costUsd: 1 } });
    expect((await failureOf(ask(saying(150_000)))).code).toBe("BudgetExhausted");
    await ask({ model: "b/m", maxTokens: 200_000, ...saying(90_000) });
    expect(b.requests[0].maxTokens).toBe(200_000);
  });

  test.each([{ prefer: "cheapest" }, { maxPrice: 4 }] as const)("route by %j", async (policy) => {
    const { begin } = await clientWith({ a: fake({ cost: TIERED }), b: priced(4) });
    const { tried } = begin({ routing: { fallback: ["b/m"], ...policy } });
    expect([await tried(saying(1000)), await tried(saying(500_000))]).toEqual(["a", "b"]);
  });

  test.each([
    [{ per_call_usd: 1 }, 6],
    [{ input_per_1m_usd: 7 }, 7],
    [{ tiers: [] }, 1],
    [{ tiers: [{ above_input_tokens: 10, input_per_1m_usd: 3 }] }, 3],
  ])("a model's %j over its provider's tiers", async (cost, expected) => {
    const tables = { ai_model: [{ name: "a/m", cost }] };
    expect(await costOf(TIERED, { inputTokens: MILLION }, { tables })).toBe(expected);
  });

  test("are shown by `aifx models`", async () => {
    const manifest = `[[ai_model]]
name = "openai/m"
cost = { input_per_1m_usd = 1, output_per_1m_usd = 4, tiers = [{ above_input_tokens = 100000, input_per_1m_usd = 5 }] }`;
    const { stdout } = await aifx(["models"], { cwd: temporaryFolder({ "aifx.toml": manifest }) });
    expect(stdout).toContain("$1.00 / $4.00; $5.00 / $4.00 above 100000");
  });
});

describe("mistakes", () => {
  const tier = { above_input_tokens: 10, input_per_1m_usd: 2 };

  test.each([
    [{ tiers: tier }, "must be an array"],
    [{ tiers: [{ input_per_1m_usd: 2 }] }, "has no `above_input_tokens`"],
    [{ tiers: [{ ...tier, above_input_tokens: 0.5 }] }, "must be a whole number"],
    [{ tiers: [{ ...tier, input_per_1m_usd: -1 }] }, "must be at least 0"],
    [{ tiers: [{ above_input_tokens: 10 }] }, "the tier above 10 input tokens has no price"],
    [{ tiers: [tier, tier] }, "two tiers begin above 10 input tokens"],
    [{ tiers: [tier], input_per_1m_usd: undefined }, "no price for a request below them"],
  ])("in a manifest: %j", async (cost, words) => {
    const block = declare("a", "http://127.0.0.1", { cost: { input_per_1m_usd: 1, ...cost } });
    const { diagnostics } = await manifestFromData({ ai_provider: [block] }, ".");
    expect(diagnostics).toMatchObject([
      { severity: "error", message: expect.stringContaining(words) },
    ]);
  });

  test.each([
    [{ inputPer1mUsd: NaN }, "`inputPer1mUsd` must be a number, 0 or more"],
    [{ tiers: LONG }, "`tiers` must be an array"],
    [{ tiers: null }, "`tiers` must be an array"],
    [{ tiers: [null] }, "`tiers[0]` must be an object"],
    [{ tiers: [{ ...LONG, inputPer1MUsd: 1 }] }, "did you mean `inputPer1mUsd`?"],
    [{ tiers: [{ inputPer1mUsd: 1 }] }, "`tiers[0].aboveInputTokens` must be a whole number"],
    [{ tiers: [{ ...LONG, outputPer1mUsd: -1 }] }, "`tiers[0].outputPer1mUsd` must be a number"],
    [{ tiers: [{ aboveInputTokens: 10 }] }, "`tiers[0]` has no price"],
    [{ tiers: [LONG, LONG] }, "two tiers begin above 100000"],
    [{ tiers: [LONG], inputPer1mUsd: undefined }, "`tiers` needs `inputPer1mUsd`"],
  ])("from a host: %j", (cost, words) => {
    const a = fake({ cost: { inputPer1mUsd: 1, ...cost } as never });
    expect(() => createAIClient({ env: {}, providers: { a }, warn() {} })).toThrow(words);
  });
});

describe("writes to Claude's cache", () => {
  const HOUR = { cache: [{ position: "last_user", ttl: "1h" }] } as const;
  const written = { inputTokens: MILLION, cacheCreationInputTokens: MILLION };
  const forAnHour = { ...written, cacheCreation1hInputTokens: MILLION };

  test.each([
    ["a/claude-x", BASE, written, 1.25],
    ["a/claude-x", BASE, forAnHour, 2],
    ["a/claude-x", TIERED, forAnHour, 10],
    ["a/claude-x", { ...BASE, cacheWritePer1mUsd: 1.25 }, forAnHour, 2],
    ["a/claude-x", { ...BASE, cacheWrite1hPer1mUsd: 1.5 }, forAnHour, 1.5],
    ["a/other", BASE, forAnHour, 1],
  ])("%s at %j, with %j", async (model, cost, usage, expected) => {
    expect(await costOf(cost, usage, { request: { model } })).toBe(expected);
  });

  test.each([
    [undefined, 2],
    [{ ephemeral_5m_input_tokens: MILLION, ephemeral_1h_input_tokens: 0 }, 1.25],
    [{ ephemeral_5m_input_tokens: MILLION / 2, ephemeral_1h_input_tokens: MILLION / 2 }, 1.625],
    [{ ephemeral_5m_input_tokens: 0, ephemeral_1h_input_tokens: 0 }, 2],
  ])("last the hour that was asked for, unless the reply says %j", async (split, expected) => {
    const counts = { input_tokens: 0, output_tokens: 1, cache_creation_input_tokens: MILLION };
    const json = PROTOCOLS.anthropic_messages.body({ ...counts, cache_creation: split });
    const more = { request_shape: "anthropic_messages", cost: { input_per_1m_usd: 1 } };
    const tables = { ai_provider: [declare("a", (await serve({ json })).url, more)] };
    expect((await (await clientWith({}, tables)).begin().ask(HOUR)).costUsd).toBe(expected);
  });

  test("are reserved at the hour's price only if that is asked for", async () => {
    const { begin } = await clientWith({ a: fake({ cost: { inputPer1mUsd: 1000 } }) });
    const { ask } = begin({ model: "a/claude-x", limits: { costUsd: 1.5 } });
    expect((await failureOf(ask({ ...saying(976), ...HOUR }))).message).toContain("$2.00 or more");
    expect((await ask(saying(976))).text).toBe("ok");
  });
});
