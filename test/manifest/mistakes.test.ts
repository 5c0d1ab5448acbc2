import { expect, test } from "vitest";
import { load, provider } from "./load.js";

test("reports every mistake at once, syntax errors among them", async () => {
  const { manifest, shown } = await load(`[run]
caps = ["Fs", "IO,Net"]

[[ai_provider]]
schema_version = 2
name = local
endpoint = "localhost:8000"
request_shape = "openai-chat"
auth = { type = "bearer" }
timout_ms = 5

[[ai_provider]]
name = "second"
name = "again"
endpoint: "http://localhost"
request_shape = "custom"
request_template = '{"input": "{{promt}}"'

[ai_provider.cost]
per_call_usd = -1

[[ai_providers]]
`);
  expect(manifest).toBeUndefined();
  await expect(`${shown}\n`).toMatchFileSnapshot("every-mistake.txt");
});

test.each([
  [{ name: '"a/b"' }, 3, "no slash"],
  [{ endpoint: '"ftp://localhost"' }, 4, "http:// or https://"],
  [{ endpoint: '"http://localhost/${a-b}"' }, 4, "${NAME}"],
  [{ request_shape: '"simple_completion"' }, 1, "no `response_path`"],
  [{ auth: undefined }, 1, "neither `auth` nor `auth_headers`"],
  [{ auth: '{ type = "query-param", env = "K" }' }, 6, "no `name`"],
  [{ auth: '{ type = "bearer", env = "${K}" }' }, 6, "name of an environment variable"],
  [{ auth_headers: '{ X = "${K" }' }, 7, "${NAME}"],
  [{ auth_headers: '{ X = "a\\nb" }' }, 7, "line breaks"],
  [{ auth_headers: '{ "X Y" = "a" }' }, 7, "header's name"],
  [{ response_path: '"choices[0]"' }, 7, "not a JSONPath"],
  [{ timeout_ms: '"5"' }, 7, "whole number, not a string"],
  [{ cost: "{ per_call_usd = nan }" }, 7, "not NaN"],
  [{ models: '["a"]' }, 7, 'models = { allowed = ["my-model"] }'],
  [{ models: '{ allowed = [\n"a",\n2] }' }, 9, "models.allowed[1]"],
  [{ name: "“a”" }, 3, "straight quotes"],
  [{ name: '"a' }, 3, "close the string"],
  [{ name: '"C:\\models"' }, 3, "backslash"],
  [{ capabilities: "{ vision = True }" }, 7, "lower case"],
])("%j is one error, on line %i", async (changes, line, text) => {
  const { manifest, places, shown } = await load(provider("p", changes));
  expect(manifest).toBeUndefined();
  expect(places).toEqual([expect.stringMatching(`^${line} `)]);
  expect(shown).toContain(text);
});

test("a block in single brackets is told to use double ones", async () => {
  expect((await load("[ai_provider]\nname = 'p'")).shown).toContain("`[[ai_provider]]`");
});

test("warnings leave the manifest usable", async () => {
  const blocks =
    provider("stub") + provider("p", { constructor: "1", auth: '{ type = "none", env = "K" }' });
  const { manifest, places } = await load(`default = "p/m"\n${blocks}[stability]\nlevel = 1`);
  expect(places).toEqual([
    "1 manifest-unknown-key",
    "4 provider-built-in",
    "13 manifest-unused-key",
    "14 manifest-unknown-key",
  ]);
  expect(manifest.ai.providers.map(({ name }) => name)).toEqual(["p"]);
});

test.each([
  'api_key = "SECRET"',
  "api_key = SECRET",
  "api_key = SECRET==",
  "api_key: SECRET",
  'api_key = "SECRET',
  "api_key = “SECRET”",
  'api_key = """SECRET"""',
  "SECRET",
  'auth = "SECRET"',
  'auth = { type = "bearer", key = "SECRET" }',
  'auth = { type = "baerer", env = "SECRET" }',
  'auth_headers = { Authorization = "Bearer SECRET", X = 1 }',
  'auth_headers = { Authorization = "Bearer ${SECRET" }',
  '[ai_provider.auth_headers]\nX-Org = "SECRET\\n"',
  'streaming = { endpoint = "htp://me:SECRET@localhost/?key=SECRET" }',
  `request_template = '{"key": "SECRET"}'`,
  "timeout_ms = 0 # was SECRET",
])("never shows the secret in %s", async (line) => {
  for (const secret of ["hunter", "sk-proj-a1B2c3D4e5F6g7H8i9J0"]) {
    const block = provider("p", line.startsWith("auth =") ? { auth: undefined } : {});
    const { shown, diagnostics } = await load(block + line.replaceAll("SECRET", secret));
    expect(shown).toContain("aifx.toml:");
    expect(shown + JSON.stringify(diagnostics)).not.toContain(secret);
  }
});

test("a key in place of a variable's name is refused unseen", async () => {
  const auth = '{ type = "bearer", env = "gsk_a1B2c3D4e5F6g7H8" }';
  const { shown } = await load(provider("p", { auth }));
  expect(shown).toContain("looks like a key");
  expect(shown).not.toContain("a1B2");
});

test.each([
  ["[sampling.a]\ntemp = 1", "temperature"],
  ['[[ai_route]]\nname = "r"\ncandidates = ["stub"]\nmax_price_usd = 1', "max_price"],
  ['[[ai_route]]\nname = "r"\ncandidates = ["stub"]\nallow_fallbacks = false', "fallback"],
])("a key that is short for a known one, or adds to it, is pointed there", async (text, key) => {
  expect((await load(text)).shown).toContain(`did you mean \`${key}\`?`);
});
