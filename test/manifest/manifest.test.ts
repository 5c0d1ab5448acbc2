import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import fc from "fast-check";
import toml from "toml";
import { expect, test } from "vitest";
import { documentFromData } from "../../src/manifest/document.js";
import { findManifest, loadManifest, manifestFromData } from "../../src/manifest/index.js";
import { manifestSchema } from "../../src/manifest/schema.js";
import { validate } from "../../src/manifest/validate.js";
import { hasErrors } from "../../src/support/diagnostic.js";
import { MAX_MANIFEST_BYTES } from "../../src/support/limits.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";
import { load, provider } from "./load.js";

const FULL = `[package]
name = "acme/café"
[run]
caps = ["FS", "Orders"]
[ai]
default = "p/m"
stub.file = 'data\\replies.json'
quirks.ollama.think_tags = true
[sampling.cold]
temperature = 0
top_k = 1
[tool.other]
anything = 1979-05-27
${provider("p", {
  auth: '{ type = "query-param", name = "key", env = "KEY" }',
  auth_headers: '{ X-Org = "${ORG}", __proto__ = "x" }',
  response_path: `"$['x-text'][-1]"`,
  error_path: '"$.error.message"',
  timeout_ms: "5_000",
  cost: '{ input_per_1m_usd = 0.2, output_per_1m_usd = 1, cache_read_per_1m_usd = 0.02, cache_write_per_1m_usd = 0.25, cache_write_1h_per_1m_usd = 0.4, per_call_usd = 0.0, currency = "USD" }',
  sampling: "{ min_p = 0.05 }",
  quirks: '{ models = [{ match = "m*", unsupported = ["seed"] }] }',
  capabilities: "{ vision = false }",
  models: '{ allowed = ["m"] }',
})}[ai_provider.streaming]
enabled = true
endpoint = "http://\${HOST}:\${PORT}/{{model}}"
delta_path = "$.d"
reasoning_path = "$.r"
done_sentinel = "[DONE]"
`;

test.each([
  ["UTF-8", FULL],
  ["a mark and CRLF", `\uFEFF${FULL.replaceAll("\n", "\r\n")}`],
  ["CR", FULL.replaceAll("\n", "\r")],
  ["UTF-16", Buffer.from(FULL, "utf16le").swap16()],
])("reads every key, in %s", async (_name, text) => {
  const { manifest, shown, folder } = await load(text);
  const path = join(folder, "aifx.toml");
  expect(shown).toBe("");
  expect(manifest).toEqual({
    path,
    folder,
    mcpServers: [],
    name: "acme/café",
    caps: ["FS", "Orders"],
    dependencies: new Map(),
    ai: {
      defaultModel: "p/m",
      routing: { routes: new Map(), aliases: new Map(), concurrency: new Map(), health: {} },
      stub: { file: join(folder, "data/replies.json") },
      quirks: new Map([["ollama", { think_tags: true }]]),
      profiles: new Map([["cold", { temperature: 0, topK: 1 }]]),
      providers: [
        {
          name: "p",
          manifest: path,
          endpoint: "http://localhost:8000/v1",
          requestShape: "openai_chat",
          auth: { type: "query-param", name: "key", env: "KEY" },
          authHeaders: { "X-Org": "${ORG}", ["__proto__"]: "x" },
          responsePath: "$['x-text'][-1]",
          errorPath: "$.error.message",
          timeoutMs: 5000,
          cost: {
            inputPer1mUsd: 0.2,
            outputPer1mUsd: 1,
            cacheReadPer1mUsd: 0.02,
            cacheWritePer1mUsd: 0.25,
            cacheWrite1hPer1mUsd: 0.4,
            perCallUsd: 0,
          },
          sampling: { minP: 0.05 },
          quirks: { models: [{ match: "m*", unsupported: ["seed"] }] },
          capabilities: { vision: false },
          allowedModels: ["m"],
          streaming: {
            enabled: true,
            endpoint: "http://${HOST}:${PORT}/{{model}}",
            deltaPath: "$.d",
            reasoningPath: "$.r",
            doneSentinel: "[DONE]",
          },
        },
      ],
    },
  });
});

test("an empty optional string is a key left out, as in AILANG", async () => {
  const streaming = '{ endpoint = "", reasoning_path = "", done_sentinel = "" }';
  const { manifest } = await load(provider("p", { error_path: '""', streaming }));
  const [{ errorPath, streaming: read }] = manifest.ai.providers;
  expect([errorPath, read]).toEqual([undefined, {}]);
});

test("a bad sampler and the quirks of an unknown provider are reported", async () => {
  const { shown } = await load("[sampling.cold]\ntop_p = 2\n[ai.quirks.olama]\nthink_tags = true");
  expect(shown).toContain("`sampling.cold.top_p` must be at most 1");
  expect(shown).toContain("did you mean `ollama`?");
});

test("finds the nearest manifest, and aifx.toml before ailang.toml", async () => {
  const top = temporaryFolder({
    "aifx.toml": "",
    "ailang.toml": "",
    "a/ailang.toml": "",
    "a/b/aifx.toml/x": "",
  });
  expect(await findManifest(join(top, "a/b"))).toBe(join(top, "a/ailang.toml"));
  expect(await findManifest(top)).toBe(join(top, "aifx.toml"));
});

test("takes the same tables as an object, and names the key of a mistake", async () => {
  const data = toml.parse(FULL);
  const { manifest } = await manifestFromData({ ...data, package: undefined }, "/project");
  expect(manifest).toMatchObject({ folder: "/project", ai: { providers: [{ name: "p" }] } });
  data.ai_provider[0].cost.per_call_usd = null;
  expect((await manifestFromData(data, ".")).diagnostics).toMatchObject([
    { message: "`ai_provider[0].cost.per_call_usd` must be a number, not null" },
  ]);
  expect((await manifestFromData([], ".")).diagnostics[0].message).toMatch(/must be a table/);
});

test("refuses a file that is missing, too large or in another encoding", async () => {
  const missing = await loadManifest(join(temporaryFolder(), "aifx.toml"));
  expect(missing.diagnostics[0].message).toMatch(/aifx.toml: no such file/);
  expect((await load("#".repeat(MAX_MANIFEST_BYTES))).places).toEqual([]);
  expect((await load("#".repeat(MAX_MANIFEST_BYTES + 1))).shown).toMatch(/limit of 1 MB/);
  expect((await load(Buffer.from(FULL, "latin1"))).places).toEqual(["2 encoding"]);
});

test("the examples in the docs load without a diagnostic", async () => {
  const examples = [
    ...readFileSync("docs/reference/manifest.md", "utf8").matchAll(/```toml\n([^]*?)```/g),
  ];
  expect(examples.length).toBeGreaterThan(0);
  for (const [, text] of examples) {
    const folder = temporaryFolder({
      "app/aifx.toml": text,
      "groq/aifx.toml": provider("groq", { auth: '{ type = "bearer", env = "GROQ_API_KEY" }' }),
      "node_modules/@acme/prompts/aifx.toml": "",
    });
    expect((await loadManifest(join(folder, "app/aifx.toml"))).diagnostics).toEqual([]);
  }
});

test("ajv gives the same verdict on the schema, whichever value is changed", () => {
  const check = new Ajv({ allowUnionTypes: true, keywords: ["x-expected"] }).compile(
    manifestSchema,
  );
  const valid = JSON.stringify({
    ...toml.parse(FULL),
    dependencies: { a: "1", b: { path: "b", env: ["B"] } },
  });
  const paths = (value, path = []) =>
    typeof value === "object"
      ? Object.keys(value).flatMap((key) => [[...path, key], ...paths(value[key], [...path, key])])
      : [];
  for (const path of paths(JSON.parse(valid))) {
    for (const value of [
      undefined,
      null,
      "",
      "a/b c",
      "custom",
      -1,
      1,
      0.5,
      2 ** 31,
      true,
      [],
      ["x"],
      {},
    ]) {
      const data = JSON.parse(valid);
      path.slice(0, -1).reduce((table, key) => table[key], data)[path.at(-1)] = value;
      const document = documentFromData(JSON.parse(JSON.stringify(data)));
      validate(document);
      expect(!hasErrors(document.diagnostics), `${path} = ${value}`).toBe(check(document.data));
    }
  }
});

test("any damage gives a manifest or an error, and every diagnostic has a fix", async () => {
  const edit = fc.tuple(
    fc.nat(FULL.length),
    fc.nat(12),
    fc.constantFrom("", ..."\"'[]{}=\n.,#\\1", '"""'),
  );
  const property = fc.asyncProperty(fc.array(edit, { maxLength: 4 }), async (edits) => {
    const text = edits.reduce(
      (text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut),
      FULL,
    );
    const { manifest, diagnostics } = await load(text);
    expect(manifest === undefined).toBe(hasErrors(diagnostics));
    expect(diagnostics.filter(({ help }) => !help)).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
