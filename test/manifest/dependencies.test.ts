import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadManifest } from "../../src/manifest/index.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";
import { load, provider } from "./load.js";

const depends = (...lines: string[]) => `[dependencies]\n${lines.join("\n")}\n`;
const keyed = (name, env) => provider(name, { auth: `{ type = "bearer", env = "${env}" }` });
const grants = ({ ai }) =>
  Object.fromEntries(ai.providers.map((each) => [each.name, each.allowedEnv]));

test("loads each package once, through diamonds, links and cycles", async () => {
  const top = temporaryFolder({
    "app/aifx.toml": depends('a = { path = "../a" }', '"acme/b" = "1.0.0"') + provider("own"),
    "a/ailang.toml": depends('shared = { path = "../shared" }', 'app = { path = "../app" }'),
    "node_modules/@acme/b/aifx.toml": depends("linked = {}"),
    "shared/aifx.toml": depends('a = { path = "../a" }') + provider("shared"),
  });
  symlinkSync(join(top, "shared"), join(top, "node_modules/linked"));
  const { manifest, diagnostics } = await loadManifest(join(top, "app/aifx.toml"));
  expect(diagnostics).toEqual([]);
  expect(grants(manifest)).toEqual({ own: undefined, shared: [] });
  const [a, b] = manifest.dependencies.values();
  expect(b.folder).toBe(join(top, "node_modules/@acme/b"));
  expect(b.dependencies.get("linked")).toBe(a.dependencies.get("shared"));
  expect(a.dependencies.get("app")).toBe(manifest);
});

test("a name declared twice names both manifests", async () => {
  const { manifest, shown } = await load(depends('a = { path = "a" }') + provider("p"), {
    "a/aifx.toml": provider("p"),
  });
  expect(manifest).toBeUndefined();
  expect(shown).toContain("declared in both aifx.toml and a/aifx.toml");
  expect(shown).toMatch(/a\/aifx.toml:3:8[^]* aifx.toml:5:8/);
  expect((await load(provider("p") + provider("p"))).shown).toContain("twice in aifx.toml");
});

test("only the root grants variables, and only to the package that it names", async () => {
  const files = {
    "a/aifx.toml": depends('a = { path = "../inner", env = ["KEY"] }') + keyed("outer", "KEY"),
    "inner/aifx.toml": keyed("inner", "KEY"),
  };
  const direct = 'a = { path = "a", env = ["KEY"] }';
  const withheld = await load(depends(direct), files);
  expect(grants(withheld.manifest)).toEqual({ outer: ["KEY"], inner: [] });
  expect(withheld.places).toEqual(["3 dependency-env"]);

  const suggested = withheld.diagnostics[0].help.split("\n").at(-1);
  const granted = await load(depends(direct, suggested), files);
  expect(granted.shown).toBe("");
  expect(grants(granted.manifest)).toEqual({ outer: ["KEY"], inner: ["KEY"] });
});

test("names each variable that a dependency reads without a grant", async () => {
  const { shown } = await load(depends('a = { path = "a", env = ["A"] }'), {
    "a/aifx.toml": provider("p", {
      endpoint: '"http://localhost/${B}"',
      auth_headers: '{ X = "${A}" }',
      streaming: '{ endpoint = "${C}" }',
    }),
  });
  expect(shown).toContain('a = { path = "a", env = ["A", "B", "C"] }');
});

test("a dependency sets no default and grants no capability", async () => {
  const { manifest } = await load(depends('a = { path = "a" }'), {
    "a/aifx.toml":
      '[run]\ncaps = ["Net"]\n[ai]\ndefault = "x/y"\nquirks.openai.think_tags = true\nstub.file = "x"',
  });
  expect([manifest.caps, manifest.ai]).toEqual([
    [],
    {
      providers: [],
      profiles: new Map(),
      routing: { routes: new Map(), aliases: new Map(), concurrency: new Map(), health: {} },
      quirks: new Map(),
    },
  ]);
});

test("reports the mistakes of every manifest together", async () => {
  const { places, shown } = await load(
    depends(
      'gone = { path = "gone" }',
      'aifx-absent = { git = "https://example.test/x", tag = "v1" }',
      '"../up" = "1"',
      "wrong = { path = 1 }",
      'bare = { path = "bare" }',
      'broken = { path = "broken" }',
    ),
    { "bare/main.ai": "", "broken/aifx.toml": "\n[package" },
  );
  expect(places).toEqual([
    "2 dependency-not-found",
    "3 dependency-not-found",
    "4 dependency-name",
    "5 manifest-value",
    "6 dependency-without-manifest",
    "2 manifest-syntax",
  ]);
  expect(shown).toContain("broken/aifx.toml:2:");
});
