import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createAIClient } from "../../../src/ai/index.js";
import { withQuirks } from "../../../src/ai/model/config.js";
import { modelTraitsOf, QUIRK_KEYS, quirksOf, rulesOf } from "../../../src/ai/model/quirks.js";
import { withValidCallIds } from "../../../src/ai/providers/exchange/plan.js";
import { CODECS, presets } from "../../../src/ai/providers/vendors.js";
import { serve } from "../../helpers/server.js";
import { declared, failureOf, start } from "../setup.js";

const preset = (name: string, env = {}) => presets(env).find((each) => each.name === name)!;

test.each([
  ["", "http://127.0.0.1:11434"],
  ["box", "http://box:11434"],
  ["box:80", "http://box:80"],
  [":8000", "http://127.0.0.1:8000"],
  ["0.0.0.0", "http://127.0.0.1:11434"],
  ["::", "http://[::1]:11434"],
  ["::1", "http://[::1]:11434"],
  ["[::1]:9", "http://[::1]:9"],
  ["http://box", "http://box"],
  ["https://box:9/a/", "https://box:9/a"],
  ["box/a", "http://box:11434/a"],
  ['"box"', "http://box:11434"],
  ["ollama.com", "https://ollama.com"],
])("OLLAMA_HOST=%s is %s", (OLLAMA_HOST, base) => {
  expect(preset("ollama", { OLLAMA_HOST }).endpoint).toBe(`${base}/api/chat`);
});

test.each([
  [undefined, "https://api.openai.com/v1/responses"],
  ["https://eu.api.openai.com/v1/", "https://eu.api.openai.com/v1/responses"],
  ["http://localhost:8000/v1", "http://localhost:8000/v1/chat/completions"],
])("OPENAI_BASE_URL=%s is called at %s", (OPENAI_BASE_URL, endpoint) => {
  expect(preset("openai", { OPENAI_BASE_URL }).endpoint).toBe(endpoint);
});

test.each([
  ["claude-x", "anthropic"],
  ["gemini-x", "gemini"],
  ["google/x", "gemini"],
])("%s is a model of %s", async (model, provider) => {
  const { url } = await serve({ status: 503 });
  const env = {
    ANTHROPIC_BASE_URL: url,
    GEMINI_BASE_URL: url,
    ANTHROPIC_API_KEY: "k",
    GEMINI_API_KEY: "k",
  };
  expect(await failureOf(start({ env }).ask({ model }))).toMatchObject({ provider, status: 503 });
});

describe("quirks", () => {
  test.each([
    ["a*b*c", "A-B-C", true],
    ["a*b*c", "a-c", false],
    ["ab*ba", "aba", false],
    ["a.c", "abc", false],
    ["abc", "abcd", false],
  ])("%s against %s is %s", (match, model, matches) => {
    expect(quirksOf(model, [{ match, think_tags: true }])).toEqual(
      matches ? { think_tags: true } : {},
    );
  });

  test("a manifest overrides a built-in's rules, key by key", () => {
    const table = { think_tags: false, models: [{ match: "*:4b", context_window: 9 }] };
    const { quirks } = withQuirks(preset("ollama"), new Map([["ollama", table]]));
    expect(quirksOf("qwen3:4b", rulesOf(quirks))).toMatchObject({
      text_tool_calls: true,
      think_tags: false,
      context_window: 9,
    });
  });

  test.each([
    ["gpt-4o", undefined, false],
    ["gpt-oss-20b", undefined, false],
    ["o3", undefined, true],
    ["gpt-5.2", "low", true],
    ["gpt-5.2", "none", false],
    ["gpt-6-astra", "none", true],
  ])("%s at effort %s pins its samplers: %s", (model, reasoningEffort, pins) => {
    const quirks = quirksOf(model, CODECS.openai_responses.rules!);
    expect(modelTraitsOf(quirks, reasoningEffort).pinsSamplers).toBe(pins);
  });
});

describe("tool-call ids", () => {
  const turn = (...ids: string[]) => [
    {
      role: "assistant",
      content: "",
      toolCalls: ids.map((id) => ({ id, name: "f", arguments: "{}" })),
    } as const,
    ...ids.map((toolCallId) => ({ role: "tool", content: "", toolCallId }) as const),
  ];
  const history = [
    ...turn("functions.f:0", "x".repeat(90)),
    ...turn("functions.f:0", "", ""),
    ...turn("abcDEF123"),
  ];

  test.each([
    ["openai", /^.{1,40}$/],
    ["anthropic", /^[\w-]+$/],
    ["mistral", /^[a-zA-Z\d]{9}$/],
  ] as const)("become valid and unique for %s, in call and result alike", (style, valid) => {
    const rewritten = withValidCallIds(history, style);
    const ids = rewritten.flatMap(({ toolCalls = [] }) => toolCalls.map(({ id }) => id));
    expect(ids).toEqual([...Array(5).fill(expect.stringMatching(valid)), "abcDEF123"]);
    expect(new Set(ids).size).toBe(6);
    expect(rewritten.flatMap(({ toolCallId }) => toolCallId ?? [])).toEqual(ids);
    expect(withValidCallIds(history.slice(0, 3), style)).toEqual(rewritten.slice(0, 3));
  });
});

test("docs/providers/declaring.md lists every quirk", () => {
  const page = readFileSync(
    new URL("../../../docs/providers/declaring.md", import.meta.url),
    "utf8",
  );
  expect(Object.keys(QUIRK_KEYS).filter((key) => !page.includes(`\`${key}\``))).toEqual([]);
});

test("a declared provider takes the place of a preset with its name", () => {
  const providers = [{ ...declared("http://127.0.0.1:1/own"), name: "ollama" }];
  const listed = createAIClient({ env: {}, warn() {}, config: { providers } }).listProviders();
  expect(listed.filter(({ name }) => name === "ollama")).toMatchObject([
    { endpoint: providers[0].endpoint },
  ]);
});
