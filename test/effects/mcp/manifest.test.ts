import { join } from "node:path";
import { expect, test } from "vitest";
import { loadManifest } from "../../../src/manifest/index.js";
import { renderDiagnostic } from "../../../src/support/diagnostic.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

const BLOCK = '[[mcp_server]]\nname = "s"\n';
const COMMAND = `${BLOCK}command = "node"\n`;
const URL = `${BLOCK}url = "http://127.0.0.1:1/mcp"\n`;

const load = (text, others = {}) =>
  loadManifest(join(temporaryFolder({ "aifx.toml": text, ...others }), "aifx.toml"));

test.each([
  [BLOCK, "error", "has neither `command` nor `url`"],
  ['[[mcp_server]]\ncommand = "node"', "error", "has no `name`"],
  ['[mcp_server]\nname = "s"', "error", "`mcp_server` must be an array"],
  [`${URL}command = "node"`, "error", "has both `command` and `url`"],
  [COMMAND + URL, "error", "`s` is declared twice"],
  [`${BLOCK}url = "localhost:1"`, "error", "must be an http:// or https:// URL"],
  [`${BLOCK}command = ["node"]`, "error", "must be a string"],
  [`${COMMAND}args = "a b"`, "error", "must be an array"],
  [`${COMMAND}tools = [1]`, "error", "`mcp_server[0].tools[0]` must be a string"],
  [`${COMMAND}env = "A"`, "error", "must be a table or an array"],
  [`${COMMAND}env = ["A=1"]`, "error", "the name of an environment variable"],
  [`${COMMAND}env = { A = "\${B" }`, "error", "doesn't name an environment variable"],
  [`${COMMAND}env = { "A=" = "" }`, "error", "not a variable's name"],
  [`${COMMAND}timeout_ms = 0`, "error", "at least 1"],
  [`${URL}headers = { "A B" = "" }`, "error", "not a header's name"],
  [`${URL}env = ["A"]`, "warning", "is ignored with `url`"],
  [`${COMMAND}headers = {}`, "warning", "is ignored with `command`"],
  [`${COMMAND}args = ["\${A}"]`, "warning", "variables are not filled in"],
])("reports mistake %#", async (text, severity, message) => {
  expect((await load(text)).diagnostics).toMatchObject([
    { severity, message: expect.stringContaining(message) },
  ]);
});

test.each(["allowed_tools", "allow", "tool"])(
  "`%s` does not pass for an allow-list",
  async (key) => {
    const { manifest, diagnostics } = await load(`${COMMAND}${key} = ["echo"]`);
    expect(manifest).toBeUndefined();
    expect(diagnostics.map((each) => each.help)).toContain("name the list `tools`");
  },
);

test("an excerpt shows no secret", async () => {
  const { diagnostics } = await load(
    `${COMMAND}args = ["swordfish", 1]\nenv = { A = "swordfish", B = 1 }\nheaders = { A = "swordfish" }`,
  );
  expect(diagnostics).toHaveLength(3);
  expect(diagnostics.map((each) => renderDiagnostic(each)).join()).not.toContain("swordfish");
});

test("a dependency's server is ignored, with a warning", async () => {
  const { manifest, diagnostics } = await load('[dependencies]\nlib = { path = "lib" }', {
    "lib/aifx.toml": COMMAND,
  });
  expect(manifest.mcpServers).toEqual([]);
  expect(diagnostics).toMatchObject([{ severity: "warning", code: "dependency-mcp-server" }]);
});
