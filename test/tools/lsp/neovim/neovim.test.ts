// The settings in the docs, in a real Neovim.
import { execFile } from "node:child_process";
import { readFileSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { CLI, ROOT } from "../../../helpers/cli.js";
import { temporaryFolder } from "../../../helpers/temporary-folder.js";

const SETTINGS = /^```lua\n([^]*?)^```$/m.exec(
  readFileSync(join(ROOT, "docs/start/editors.md"), "utf8"),
)[1];

const FIX_AND_FORMAT = `
local function awaitDiagnostics(count)
  assert(vim.wait(30000, function() return #vim.diagnostic.get(0) == count end))
end

vim.cmd.edit("greet.ai")
for remaining = 2, 1, -1 do
  awaitDiagnostics(remaining)
  local first = vim.diagnostic.get(0)[1]
  vim.api.nvim_win_set_cursor(0, { first.lnum + 1, first.col })
  vim.lsp.buf.code_action({ apply = true })
end
awaitDiagnostics(0)
vim.lsp.buf.format({ timeout_ms = 30000 })
vim.cmd.write()
`;

test("diagnostics, quick fixes and formatting work", async () => {
  const cwd = temporaryFolder({
    "aifx.toml": "",
    "init.lua": SETTINGS,
    "steps.lua": FIX_AND_FORMAT,
    "greet.ai": "func   greet(name: string) -> () =  println(toUpper(name))\n",
  });
  symlinkSync(CLI, join(cwd, "aifx"));
  const env = { HOME: cwd, PATH: cwd + delimiter + process.env.PATH };
  await promisify(execFile)("nvim", ["-u", "init.lua", "-l", "steps.lua"], { cwd, env });
  expect(readFileSync(join(cwd, "greet.ai"), "utf8")).toBe(
    "import std/string (toUpper)\n\nfunc greet(name: string) -> () ! {IO} = println(toUpper(name))\n",
  );
});
