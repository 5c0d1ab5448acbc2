import { expect, test, vi } from "vitest";
import type { CatalogueSnapshot } from "../../../src/index.js";
import { askingRuntime, declared } from "../../helpers/asking.js";
import { aifx } from "../../helpers/cli.js";
import { chatReply } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { KEYS, serveVendors } from "./vendors.js";

const byName = ({ models }: CatalogueSnapshot) =>
  Object.fromEntries(models.map((each) => [each.name, each]));
const reports = ({ providers }: CatalogueSnapshot) =>
  Object.fromEntries(providers.map((each) => [each.name, each.inventory]));

test("reads each vendor's list, to its last page", async () => {
  const { env, server } = await serveVendors();
  const { runtime } = await askingRuntime({ env });
  expect(runtime.models.snapshot().models).toEqual([]);
  expect(server.requests).toEqual([]);

  const snapshot = await runtime.models.refresh();
  const facts = snapshot.models.map((each) => [
    each.name,
    each.contextWindow,
    each.maxOutputTokens,
    each.loadedWindow,
    each.capabilities,
  ]);
  const none = undefined;
  expect(facts).toEqual([
    ["openai/gpt-x", none, none, none, {}],
    ["anthropic/claude-a", 200000, 64000, none, { vision: true }],
    ["anthropic/claude-b", none, none, none, {}],
    ["gemini/gemini-a", 1048576, 65536, none, {}],
    ["gemini/embed", none, none, none, {}],
    ["ollama/llama3:latest", 131072, none, 4096, { tool_calling: true, vision: false }],
    ["ollama/embedder:1b", none, none, none, { tool_calling: false, vision: false }],
    ["ollama/big:cloud", none, none, none, {}],
    [
      "openrouter/acme/large",
      8000,
      2000,
      none,
      { tool_calling: true, json_mode: true, vision: false },
    ],
    ["openrouter/openrouter/auto", none, none, none, {}],
    ["lmstudio/acme/small", 32768, none, 2048, { vision: false }],
  ]);
  const models = byName(snapshot);
  expect(models["openrouter/acme/large"].cost).toEqual({
    inputPer1mUsd: 0.1,
    outputPer1mUsd: 6.6,
    cacheReadPer1mUsd: 0,
  });
  expect(models["openrouter/openrouter/auto"].cost).toBeUndefined();
  expect(models["anthropic/claude-b"].status).toBe("flagged");
  expect([models["ollama/llama3:latest"].local, models["ollama/big:cloud"].local]).toEqual([
    true,
    false,
  ]);

  const sent = (start: string) => server.requests.find(({ url }) => url.startsWith(start));
  expect(sent("/anthropic")).toMatchObject({
    method: "GET",
    headers: { "x-api-key": KEYS.ANTHROPIC_API_KEY, "anthropic-version": "2023-06-01" },
  });
  expect(sent("/gemini")?.headers["x-goog-api-key"]).toBe(KEYS.GEMINI_API_KEY);
  expect(sent("/openai")?.headers.authorization).toBe(`Bearer ${KEYS.OPENAI_API_KEY}`);
});

test("a provider without its key, or marked inactive, is skipped and said to be", async () => {
  const { addresses, server } = await serveVendors();
  const { runtime } = await askingRuntime({ env: addresses });
  runtime.models.mark("ollama", "inactive");
  expect(reports(await runtime.models.refresh())).toMatchObject({
    openai: { state: "skipped", reason: "OPENAI_API_KEY is not set" },
    ollama: { state: "skipped", reason: "it is marked inactive" },
    lmstudio: { state: "listed", models: 1 },
    stub: { state: "unsupported" },
  });
  expect(server.requests.map(({ url }) => url)).toEqual(["/lmstudio/api/v1/models"]);
});

test("providers that hang, break or talk nonsense hold up no other, and leak no key", async () => {
  const { env } = await serveVendors({
    "/openai/models": () => undefined,
    "/ollama/api/tags": (_request, response) => void response.destroy(),
    "/anthropic/v1/models?limit=100": {
      status: 401,
      json: { error: { message: `bad key ${KEYS.ANTHROPIC_API_KEY}` } },
    },
    "/gemini/v1beta/models?pageSize=100&pageToken=a%2Bb%2F%3D": {
      json: { nextPageToken: "a+b/=" },
    },
    "/openrouter/models": { body: "<html>" },
  });
  const { runtime } = await askingRuntime({ env });
  const controller = new AbortController();
  const waiting = runtime.models.refresh({ timeoutMs: 60_000, signal: controller.signal });
  const states = () => Object.values(reports(runtime.models.snapshot())).map(({ state }) => state);
  await vi.waitFor(
    () =>
      expect(states()).toEqual([
        "not-asked",
        "failed",
        "failed",
        "failed",
        "failed",
        "listed",
        "unsupported",
      ]),
    30_000,
  );
  controller.abort(new Error("enough"));
  await expect(waiting).rejects.toThrow("enough");

  const snapshot = await runtime.models.refresh({ providers: ["openai"], timeoutMs: 20 });
  expect(reports(snapshot)).toMatchObject({
    openai: { code: "Timeout", reason: "openai gave no whole list within 20 ms" },
    ollama: { code: "ConnectionFailed" },
    anthropic: { code: "AuthFailed", reason: expect.stringContaining("[hidden]") },
    gemini: { reason: "the list of models has no end after page 2" },
    openrouter: { reason: expect.stringContaining("not JSON") },
  });
  expect(JSON.stringify(snapshot)).not.toContain(KEYS.ANTHROPIC_API_KEY);
});

test("a failed refresh keeps the last list, and a good one replaces it", async () => {
  const { env, routes } = await serveVendors();
  const { runtime } = await askingRuntime({ env });
  const refresh = () => runtime.models.refresh({ providers: ["openai"] });
  await refresh();
  routes["/openai/models"] = { json: { data: [{ object: "model" }] } };
  const failed = await refresh();
  expect(reports(failed).openai).toMatchObject({ state: "failed", models: 1 });
  expect(Object.keys(byName(failed))).toEqual(["openai/gpt-x"]);
  routes["/openai/models"] = { json: { data: [{ id: "__proto__" }] } };
  const replaced = await refresh();
  expect(reports(replaced).openai).toEqual({
    state: "listed",
    models: 1,
    fetchedAt: expect.any(String),
  });
  expect(Object.keys(byName(replaced))).toEqual(["openai/__proto__"]);
});

test("declared providers are asked too, as is an LM Studio without the newer API", async () => {
  const { addresses, server } = await serveVendors({
    "/own/v1/models?key=secret": {
      json: { data: [{ id: "m", max_model_len: 4096 }, { id: "x" }] },
    },
    "/lmstudio/api/v1/models": { json: { error: "Unexpected endpoint or method." } },
    "/lmstudio/v1/models": { json: { data: [{ id: "old" }] } },
  });
  const auth = { type: "query-param", name: "key", env: "OWN_KEY" };
  const { runtime } = await askingRuntime({
    env: { ...addresses, OWN_KEY: "secret" },
    manifest: {
      ai_provider: [
        declared("own", `${server.url}/own`, { auth, models: { allowed: ["m", "gone"] } }),
        declared("odd", "", { endpoint: `${server.url}/answer` }),
      ],
    },
  });
  const snapshot = await runtime.models.refresh({ providers: ["own", "odd", "lmstudio"] });
  expect(snapshot.models).toMatchObject([
    { name: "own/m", origin: "declared", listed: true, contextWindow: 4096 },
    { name: "own/gone", listed: false },
    { name: "lmstudio/old", origin: "discovered" },
  ]);
  expect(reports(snapshot).odd).toEqual({ state: "unsupported" });
});

test("a discovered model can be named, and promoted if it can chat", async () => {
  const { env } = await serveVendors({
    "/ollama/api/chat": { json: { message: { content: "hi" }, done: true, done_reason: "stop" } },
  });
  const { runtime, ask } = await askingRuntime({ env });
  const { models } = runtime;
  const origin = () => byName(models.snapshot())["ollama/llama3:latest"].origin;
  expect(await ask("llama3")).toMatch(/^ProviderNotFound/);
  expect(() => models.promote("ollama/llama3")).toThrow("refresh the inventory first");
  await models.refresh();
  expect([await ask("llama3"), origin()]).toEqual(["hi", "discovered"]);
  expect(await ask("acme/large")).toMatch(/^ProviderNotFound/);
  models.promote("ollama/llama3");
  expect(origin()).toBe("promoted");
  models.demote("llama3:latest");
  expect(origin()).toBe("discovered");
  expect(() => models.promote("google/embed")).toThrow("holds no conversations");
});

test("the manifest wins over an inventory, whose prices are otherwise charged", async () => {
  const { env } = await serveVendors({ "/openrouter/chat/completions": chatReply("hi") });
  const ai_model = [
    { name: "openrouter/acme/large", context_window: 500, cost: { output_per_1m_usd: 2 } },
  ];
  const { runtime, run } = await askingRuntime({ env, manifest: { ai_model } });
  expect(byName(await runtime.models.refresh())["openrouter/acme/large"]).toMatchObject({
    origin: "declared",
    contextWindow: 500,
    maxOutputTokens: 2000,
  });
  expect((await run("openrouter/acme/large")).usage.costUsd).toBe(0.000011);
});

test("bad options are refused", async () => {
  const { env } = await serveVendors();
  const { models } = (await askingRuntime({ env })).runtime;
  await expect(models.refresh({ providers: ["olama"] })).rejects.toThrow("did you mean `ollama`?");
  await expect(models.refresh({ timeout: 1 } as never)).rejects.toThrow("`timeoutMs`");
});

test("aifx models contacts nobody, unless it is to refresh", async () => {
  const { addresses: env, server } = await serveVendors({
    "/ollama/api/tags": { status: 503, json: { error: "starting up" } },
  });
  const cwd = temporaryFolder({
    "aifx.toml": `
      [[ai_model]]
      name = "openai/gpt-x"
      context_window = 1000
      cost = { input_per_1m_usd = 0.25, output_per_1m_usd = 2 }
      capabilities = { tool_calling = true }
      status = "flagged"
      reason = "slow"`,
  });
  const listed = await aifx(["models", "--json"], { cwd, env });
  expect(JSON.parse(listed.stdout)).toMatchObject({
    version: 1,
    models: [{ name: "openai/gpt-x" }],
  });
  expect(server.requests).toEqual([]);

  expect(await aifx(["models", "--refresh", "--timeout", "50"], { cwd, env })).toEqual({
    code: 0,
    stderr: "",
    stdout: [
      "MODEL                SOURCE      WINDOW                PER 1M IN / OUT  CAPABILITIES  STATUS",
      "openai/gpt-x         declared    1000                  $0.25 / $2.00    tool_calling  flagged: slow",
      "lmstudio/acme/small  discovered  32768 (loaded: 2048)  -                no vision     active",
      "",
      "PROVIDER    INVENTORY",
      "openai      skipped: OPENAI_API_KEY is not set",
      "anthropic   skipped: ANTHROPIC_API_KEY is not set",
      "gemini      skipped: GEMINI_API_KEY is not set",
      "ollama      failed: ollama answered 503: starting up",
      "openrouter  skipped: OPENROUTER_API_KEY is not set",
      "lmstudio    1 model",
      "",
    ].join("\n"),
  });
});

test("a route's wildcard reaches a discovered model only once it is promoted", async () => {
  const { env } = await serveVendors({ "/openai/chat/completions": chatReply("hi") });
  const manifest = { ai_route: [{ name: "any", candidates: ["openai/*"] }] };
  const { runtime } = await askingRuntime({ env, manifest });
  const program = await runtime.compile({
    source: `import std/ai (call)\nfunc main() ! {AI[mode=routeable]} = call("a")`,
  });
  const run = () => program.run({ caps: ["AI"], ai: { model: "route/any" } });
  await runtime.models.refresh({ providers: ["openai"] });
  await expect(run()).rejects.toMatchObject({ code: "AIError" });
  runtime.models.promote("gpt-x");
  expect((await run()).value).toBe("hi");
  runtime.models.mark("gpt-x", "flagged", "under review");
  await expect(run()).rejects.toThrow("under review");
});
