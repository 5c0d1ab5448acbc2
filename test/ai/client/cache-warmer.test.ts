import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import {
  AIError,
  createRuntime,
  type ProviderRequest,
  type RuntimeOptions,
} from "../../../src/index.js";
import { node, ROOT } from "../../helpers/cli.js";
import { testRuntime } from "../../helpers/run-script.js";
import { serve } from "../../helpers/server.js";

const MINUTE = 60_000;
const SOURCE = `
  import std/ai (generate, user)
  func main(model: string, handbook: string, ttl: string) ! {AI} = generate({
    model: model,
    messages: [
      {role: "system", content: handbook, cache_ttl: ttl},
      {role: "system", content: "It is Monday."},
      user("A private question")
    ]
  })`;

async function warmed(cacheWarmer: RuntimeOptions["cacheWarmer"]) {
  const requests: ProviderRequest[] = [];
  const state = { cached: 2000, fails: false };
  const generate = (request: ProviderRequest) => {
    requests.push(request);
    if (state.fails) throw new AIError("Internal", "overloaded");
    return { text: "hi", usage: { inputTokens: 2010, cacheReadInputTokens: state.cached } };
  };
  const providers = { p: { generate, cost: { perCallUsd: 0.1 } } };
  const { runtime, warnings } = await testRuntime({ providers, cacheWarmer });
  const program = await runtime.compile({ source: SOURCE });
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
  onTestFinished(() => void vi.useRealTimers());
  const use = (handbook = "Handbook", ttl = "5m") =>
    program.run({ caps: ["AI"], args: ["p/m", handbook, ttl] });
  const warmings = () => requests.filter(({ messages }) => messages.at(-1)?.content === ".");
  const after = async (minutes: number) => {
    await vi.advanceTimersByTimeAsync(minutes * MINUTE);
    return warmings().length;
  };
  return { runtime, warnings, state, use, warmings, after };
}

const limits = { calls: 100 };

test("a prompt is sent again before it lapses, unless a run has used it, until it goes idle", async () => {
  const { use, after, runtime } = await warmed({ limits });
  await use();
  expect(await after(3)).toBe(0);
  await use();
  expect([await after(3), await after(1), await after(600)]).toEqual([0, 1, 5]);
  expect(runtime.stats()).toMatchObject({
    total: { calls: 2, usage: { calls: 7, costUsd: 0.7 } },
    cacheWarmer: { prompts: 0, usage: { calls: 5, costUsd: 0.5 } },
  });
  expect(vi.getTimerCount()).toBe(0);
});

test("an hour's cache is warmed less often", async () => {
  const { use, after } = await warmed({ limits });
  await use("Handbook", "1h");
  expect([await after(47), await after(2)]).toEqual([0, 1]);
});

test.each([{ calls: 2 }, { costUsd: 0.25 }])("it stops at its own budget: %j", async (limits) => {
  const { use, after, warnings } = await warmed({ limits });
  await use();
  expect(await after(600)).toBe(2);
  expect((await use()).value).toMatchObject({ tag: "Ok" });
  expect(await after(600)).toBe(2);
  expect(warnings).toEqual([expect.stringMatching(/cache warmer.*its limit/)]);
});

test("it leaves alone what is not marked or not cached, and does nothing unless asked for", async () => {
  const { use, after, state } = await warmed({ limits });
  await use("Handbook", "");
  state.cached = 0;
  await use();
  expect(await after(600)).toBe(0);
  vi.useRealTimers();
  const off = await warmed(undefined);
  await off.use();
  expect(await off.after(600)).toBe(0);
});

test("it keeps the prompts used last, and lets one go that fails", async () => {
  const { use, after, warmings, state, warnings } = await warmed({ limits, maxPrompts: 2 });
  for (const handbook of ["a", "b", "a", "c"]) await use(handbook);
  state.fails = true;
  await after(600);
  expect(warmings().map(({ messages }) => messages[0].content)).toEqual(["a", "c"]);
  expect(warnings).toEqual([expect.stringContaining("overloaded")]);
});

test.each(["close", "reload"] as const)("no timer outlives %s", async (method) => {
  const { use, runtime } = await warmed({ limits });
  await use();
  expect(vi.getTimerCount()).toBe(1);
  await runtime[method]();
  expect(vi.getTimerCount()).toBe(0);
});

test("Anthropic is sent the same marked start, and nothing that follows it", async () => {
  const server = await serve({
    json: {
      type: "message",
      content: [{ type: "text", text: "hi" }],
      stop_reason: "end_turn",
      usage: { input_tokens: 5, output_tokens: 1, cache_read_input_tokens: 2000 },
    },
  });
  const { runtime } = await testRuntime({
    env: { ANTHROPIC_BASE_URL: server.url, ANTHROPIC_API_KEY: "key" },
    cacheWarmer: { limits: { calls: 1 }, intervalMs: 5, idleMs: MINUTE },
  });
  const program = await runtime.compile({ source: SOURCE });
  await program.run({ caps: ["AI"], args: ["claude-x", "Handbook", "5m"] });
  await vi.waitFor(() => expect(server.requests).toHaveLength(2), 30_000);
  const [real, warming] = server.requests;
  expect(warming.json).toMatchObject({
    model: "claude-x",
    max_tokens: 16,
    system: [real.json.system[0]],
  });
  expect(warming.body).toContain("cache_control");
  expect(warming.body).not.toMatch(/private|Monday/);
});

test("a waiting warmer doesn't keep the process alive", async () => {
  const program = `
    import { createRuntime } from ${JSON.stringify(pathToFileURL(`${ROOT}dist/index.js`))};
    const p = { generate: () => ({ text: "hi", usage: { inputTokens: 9, cacheReadInputTokens: 9 } }) };
    const runtime = await createRuntime({ providers: { p }, cacheWarmer: { limits: { calls: 9 } } });
    const program = await runtime.compile({ source: ${JSON.stringify(SOURCE)} });
    await program.run({ caps: ["AI"], args: ["p/m", "Handbook", "5m"] });
    console.log(runtime.stats().cacheWarmer.prompts);`;
  expect(await node(["--input-type=module", "-e", program])).toMatchObject({
    code: 0,
    stdout: "1\n",
  });
});

test.each([{}, { limits: {} }, { limits: { calls: Infinity } }, { limits, intervalMs: 2 ** 31 }])(
  "the options %j are refused",
  async (cacheWarmer) => {
    await expect(createRuntime({ cacheWarmer } as never)).rejects.toThrow(/`cacheWarmer.*must be/);
  },
);
