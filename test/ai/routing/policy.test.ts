import { describe, expect, test } from "vitest";
import { manifestFromData, loadManifest } from "../../../src/manifest/index.js";
import { WEATHER } from "../setup.js";
import { chatReply, serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { clientWith, failing, failureOf, fake, priced } from "./setup.js";

const route = (keys: object, more: object = {}) => ({
  ai_route: [{ name: "r", candidates: ["a/m", "b/m", "c/m"], ...keys }],
  ...more,
});
const ROUTED = { model: "route/r" };
const FIXED = { mode: "fixed" } as const;
const three = () => ({ a: priced(9), b: priced(1), c: priced(4) });

describe("a route", () => {
  test.each([
    [{}, "a"],
    [{ prefer: "cheapest" }, "b"],
    [{ prefer: "balanced" }, "b"],
    [{ max_price: 4 }, "b"],
    [{ prefer: "cheapest", local_first: true }, "c"],
    [{ weights: { "a/m": 0, "b/m": 0 } }, "c"],
    [{ candidates: ["*"] }, "c"],
  ])("with %j is answered by %s", async (keys, provider) => {
    const tables = route(keys, { ai_model: [{ name: "c/m", local: true }] });
    expect(await (await clientWith(three(), tables)).begin(ROUTED).tried()).toBe(provider);
  });

  test("shares first tries by weight", async () => {
    const providers = three();
    const { ask } = (await clientWith(providers, route({ weights: { "a/m": 8 } }))).begin(ROUTED);
    for (let call = 0; call < 1000; call++) await ask();
    const tenths = Object.values(providers).map(({ requests }) =>
      Math.round(requests.length / 100),
    );
    expect(tenths).toEqual([8, 1, 1]);
  });

  test("times each candidate, and then keeps to the fastest", async () => {
    const taking = (ms: number) => fake({ generate: () => ((clock.time += ms), { text: "" }) });
    const providers = { a: taking(900), b: taking(100), c: taking(400) };
    const { begin, clock } = await clientWith(providers, route({ prefer: "fastest" }));
    const { tried } = begin(ROUTED);
    let order = "";
    for (let call = 0; call < 5; call++) order += await tried();
    expect(order).toBe("abcbb");
  });

  test("prefers the most reliable", async () => {
    const { begin } = await clientWith(
      { ...three(), a: failing() },
      route({ prefer: "most_reliable" }),
    );
    expect([await begin(ROUTED).tried(), await begin(ROUTED).tried()]).toEqual(["ab", "b"]);
  });

  test("without fallback tries one model, whatever the run adds", async () => {
    const providers = { ...three(), a: failing() };
    const { begin } = await clientWith(providers, route({ fallback: false }));
    await failureOf(begin({ ...ROUTED, retries: 1, routing: { fallback: ["b/m"] } }).ask());
    expect(Object.values(providers).map(({ requests }) => requests.length)).toEqual([2, 0, 0]);
  });

  test("says why each candidate was ruled out", async () => {
    const ai_model = [
      { name: "b/tools", capabilities: { tool_calling: false } },
      { name: "b/blind", capabilities: { vision: false } },
      { name: "b/small", context_window: 100 },
      { name: "b/odd", status: "flagged", reason: "it rambles" },
    ];
    const candidates = [...ai_model.map(({ name }) => name), "a/m", "c/m", "gone/m"];
    const tables = route({ candidates, max_price: 5, require: ["vision"] }, { ai_model });
    const { ask, session } = (await clientWith({ ...three(), c: fake() }, tables)).begin(ROUTED);
    const error = await failureOf(ask({ tools: [WEATHER], maxTokens: 100 }));
    expect(error.code).toBe("ModelNotAllowed");
    for (const reason of [
      /b\/tools: .*needs `tool_calling`/,
      /b\/blind: .*requires `vision`/,
      /b\/small: .*context window of b\/small is 100/,
      /b\/odd: .*flagged: it rambles/,
      /a\/m: .*costs \$9.00, which is over the cap of \$5.00/,
      /c\/m: .*not known/,
      /gone\/m: .*no provider `gone`/,
    ]) {
      expect(error.message).toMatch(reason);
    }
    expect(session.usage.calls).toBe(0);
  });

  test.each(["route/r", "chat", ""])("is refused in fixed mode, as %j", async (model) => {
    const { begin } = await clientWith(
      three(),
      route({}, { ai: { aliases: { chat: "route/r" } } }),
    );
    expect((await failureOf(begin(ROUTED).ask({ model }, FIXED))).code).toBe("ModelNotAllowed");
  });

  test.each([
    [[], "a/m"],
    [["code"], "b/code"],
    [["heavy"], "a/m"],
    [["heavy", "code"], "b/both"],
    [["heavy", "code", "secret"], "c/secret"],
  ])("sends the tags %j to %s", async (tags, name) => {
    const rule = [
      { tags: ["code"], candidates: ["b/code"] },
      { tags: ["code"], candidates: ["b/later"] },
      { tags: ["code", "heavy"], candidates: ["b/both"] },
      { tags: ["secret"], priority: 1, candidates: ["c/secret"] },
    ];
    const { provider, model } = await (
      await clientWith(three(), route({ rule }))
    )
      .begin(ROUTED)
      .ask({ tags });
    expect(`${provider}/${model}`).toBe(name);
  });
});

test("an inactive model gets no call, and a flagged one only when it is named", async () => {
  const ai_model = [
    { name: "a/off", status: "inactive" },
    { name: "a/odd", status: "flagged" },
  ];
  const { ask } = (await clientWith(three(), { ai_model })).begin();
  expect((await failureOf(ask({ model: "a/off" }, FIXED))).code).toBe("ModelNotAllowed");
  expect((await ask({ model: "a/odd" }, FIXED)).model).toBe("odd");
});

test("OpenRouter is told the policy, and only for routeable calls", async () => {
  const server = await serve(chatReply("Hi"));
  const env = { OPENROUTER_BASE_URL: server.url, OPENROUTER_API_KEY: "key" };
  const { ask } = (await clientWith({ b: priced(9) }, {}, env)).begin({
    model: "openrouter/vendor/x",
    routing: {
      fallback: ["anthropic", "b/m", "together"],
      require: ["vision"],
      prefer: "cheapest",
      maxPrice: 2,
    },
  });
  await ask({ providerOptions: { provider: { zdr: true, max_price: { prompt: 99 } } } });
  await ask({}, FIXED);
  expect(server.requests.map(({ json }) => json.provider)).toEqual([
    {
      zdr: true,
      order: ["anthropic", "together"],
      allow_fallbacks: true,
      require_parameters: true,
      sort: "price",
      max_price: { prompt: 2, completion: 2 },
    },
    undefined,
  ]);
  expect((await failureOf(ask({ model: "openrouter/@preset/any" }, FIXED))).code).toBe(
    "ModelNotAllowed",
  );
});

describe("a host's router", () => {
  test("sees the candidates, and its choice is still filtered", async () => {
    const { begin } = await clientWith(three(), route({ max_price: 5 }));
    const router = async ({ tags, candidates }) => {
      expect([tags, candidates.map(({ name }) => name)]).toEqual([["x"], ["b/m", "c/m"]]);
      return ["a/m", "c/other"];
    };
    expect(await begin({ ...ROUTED, router }).ask({ tags: ["x"] })).toMatchObject({
      provider: "c",
      model: "other",
    });
  });

  test.each([
    [() => [], "ModelNotAllowed"],
    [() => "a/m", "HostError"],
    [() => Promise.reject(new Error("oops")), "HostError"],
  ])("%s ends in %s", async (router, code) => {
    const { ask } = (await clientWith(three())).begin({ router: router as never });
    await expect(ask()).rejects.toMatchObject({ code });
  });
});

describe("aliases", () => {
  const aliases = {
    fast: "b/small",
    quick: "fast",
    coder: "c/code",
    editor: "",
    constructor: "c/odd",
  };

  test.each([
    ["quick", "small"],
    ["coder", "code"],
    ["planner", "m"],
    ["editor", "m"],
    ["constructor", "odd"],
    ["", "m"],
  ])("%j is %s, in fixed mode and under alias_only", async (name, model) => {
    const { ask } = (await clientWith(three(), { ai: { aliases, alias_only: true } })).begin();
    expect(await ask({ model: name }, FIXED)).toMatchObject({
      model,
      requestedModel: name || "a/m",
    });
  });

  test.each([{ model: "b/small" }, { model: "toString" }, { providerOptions: { models: ["x"] } }])(
    "alias_only refuses %j",
    async (request) => {
      const { ask } = (await clientWith(three(), { ai: { aliases, alias_only: true } })).begin();
      expect((await failureOf(ask(request))).code).toBe("ModelNotAllowed");
    },
  );
});

describe("a run's allow-list", () => {
  const tables = route({}, { ai: { aliases: { cheap: "b/m", dear: "a/m" } } });
  const allowedModels = ["cheap", "c/*"];

  test.each([
    {},
    { model: "dear" },
    { model: "b/m2" },
    { model: "b/m", providerOptions: { models: ["x"] } },
    { model: "b/m", providerOptions: { extra_body: { model: "x" } } },
    { model: "b/m", serverTools: [{ type: "advisor", model: "x" }] },
  ])("refuses %j", async (request) => {
    const { ask, session } = (await clientWith(three(), tables)).begin({ allowedModels });
    expect([(await failureOf(ask(request))).code, session.usage.calls]).toEqual([
      "ModelNotAllowed",
      0,
    ]);
  });

  test("binds routes and fallbacks", async () => {
    const { begin } = await clientWith({ ...three(), b: failing() }, tables);
    expect(await begin({ allowedModels, ...ROUTED }).tried()).toBe("bc");
    const routing = { fallback: ["a/m", "c/any"] };
    expect(await begin({ allowedModels, model: "b/m", routing }).tried()).toBe("bc");
  });

  test("allows nothing when empty, and is refused when misspelt", async () => {
    const { begin } = await clientWith(three(), tables);
    expect((await failureOf(begin({ allowedModels: [] }).ask())).code).toBe("ModelNotAllowed");
    expect(() => begin({ allowedModels: ["chep"] })).toThrow("did you mean `cheap`?");
  });
});

describe("the manifest", () => {
  test.each([
    [{ ai: { aliases: { x: "y", y: "z", z: "x" } } }, "z → x → y → z"],
    [{ ai: { aliases: { x: "x" } } }, "x → x"],
    [{ ai: { aliases: { "openai/gpt-9": "x/y" } } }, "no slash"],
    [{ ai: { aliases: { x: "route/none" } } }, "no route `route/none`"],
    [route({ candidates: [] }), "is empty"],
    [route({ candidates: ["route/r"] }), "must be models"],
    [route({ candidates: ["opnai/x"] }), "no provider `opnai`"],
    [route({ weights: { "a/n": 1 } }), "not among the candidates"],
    [route({ prefer: "cheap" }), "must be one of"],
    [route({ rule: [{ priority: 1 }] }), "has no `tags`"],
    [{ ai_route: [...route({}).ai_route, ...route({}).ai_route] }, "declared twice"],
  ])("reports %j", async (tables, words) => {
    const { diagnostics } = await manifestFromData(tables, ".");
    expect(diagnostics.map(({ message }) => message)).toEqual([expect.stringContaining(words)]);
  });

  test("of a dependency declares no route or alias", async () => {
    const folder = temporaryFolder({
      "aifx.toml": '[dependencies]\nd = { path = "d" }',
      "d/aifx.toml": '[ai.aliases]\ncoder = "x/y"\n[[ai_route]]\nname = "r"\ncandidates = ["x/y"]',
    });
    const { manifest, diagnostics } = await loadManifest(`${folder}/aifx.toml`);
    const { routes, aliases } = manifest!.ai.routing!;
    expect([routes!.size, aliases!.size, diagnostics.length]).toEqual([0, 0, 2]);
  });
});

describe("names lead to the same model wherever they are written", () => {
  const tables = route(
    { candidates: ["a/m"], rule: [{ tags: ["hard"], candidates: ["b/m"] }] },
    { ai: { aliases: { coder: "route/r", fast: "a/m" } } },
  );

  test.each(["route/r", "coder"])("allowing %s allows the route's models", async (entry) => {
    const { ask, tried } = (await clientWith(three(), tables)).begin({ allowedModels: [entry] });
    expect([await tried(ROUTED), await tried({ ...ROUTED, tags: ["hard"] })]).toEqual(["a", "b"]);
    expect((await failureOf(ask({ model: "c/m" }))).code).toBe("ModelNotAllowed");
  });

  test.each([
    ["fast", { "a/m": 0 }],
    ["a/m", { fast: 0 }],
  ])("%s is weighed by %j", async (model, weights) => {
    const { begin } = await clientWith(three(), tables);
    const { tried } = begin({ model, routing: { fallback: ["b/m"], weights } });
    for (let round = 0; round < 20; round++) expect(await tried()).toBe("b");
    expect(() => begin({ routing: { weights: { "z/m": 1 } } })).toThrow(/weights: .*`z`/);
  });

  test("a mark on an alias is on its model", async () => {
    const { begin, client } = await clientWith(three(), tables);
    client.models.mark("fast", "inactive", "retired");
    expect((await failureOf(begin().ask())).message).toContain("`a/m` is marked inactive");
    client.models.unmark("a/m");
    expect(await begin().tried({ model: "fast" })).toBe("a");
    expect(() => client.models.mark("coder", "inactive")).toThrow("is a route");
  });
});

test("with no default model, the fallback list is all that is tried", async () => {
  const { begin } = await clientWith({ a: failing(), b: fake() });
  const { ask, tried } = begin({ model: "", routing: { fallback: ["a/m", "b/m"] } });
  expect(await tried()).toBe("ab");
  expect((await failureOf(ask({}, FIXED))).code).toBe("ProviderNotFound");
});

test.each(["fastest", "most_reliable"])("%s forgives a failure in time", async (prefer) => {
  const a = failing();
  const { begin, clock } = await clientWith({ a, b: fake(), c: fake() }, route({ prefer }));
  const { tried } = begin(ROUTED);
  expect(await tried()).toBe("ab");
  a.failure = undefined;
  expect(await tried()).not.toContain("a");
  clock.time += 5 * 60_000;
  expect(await tried()).toBe("a");
});
