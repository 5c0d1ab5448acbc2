// Checks the code in the README and the docs.
//   ```ai           compiles; its tests pass; and if a ```text block comes next, it prints that
//   ```ai error     is refused, with exactly the ```text block that comes next
//   ```ai fragment  parses, but needs a project or a host around it
//   ```js           runs against the built package, and prints the ```text block that comes next
// Scripts run on the `stub` model, with every capability, in an empty folder.
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { STANDARD_EFFECTS } from "../src/support/standard-effects.js";
import { aifx, node, ROOT } from "./support/cli.js";
import { temporaryFolder } from "./support/temporary-folder.js";

const pages = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

function examplesIn(page: string) {
  const text = readFileSync(join(ROOT, page), "utf8");
  const blocks = [...text.matchAll(/^```(.*)\n([^]*?)^```$/gm)].map((found) => ({
    page,
    line: text.slice(0, found.index).split("\n").length,
    info: found[1],
    code: found[2],
  }));
  return blocks.map((block, index) => ({
    ...block,
    output: blocks[index + 1]?.info === "text" ? blocks[index + 1].code : undefined,
  }));
}

const examples = pages.flatMap(examplesIn);
const marked = (info: string) => examples.filter((example) => example.info === info);

test.each(marked("ai"))("$page:$line", async ({ code, output }) => {
  const cwd = temporaryFolder({ "main.ai": code });
  const flags = ["main.ai", "--ai", "stub", "--caps", STANDARD_EFFECTS.join(",")];
  const hasTests = /^test "|\btests \[/m.test(code);
  if (hasTests) expect(await aifx(["test", ...flags], { cwd })).toMatchObject({ code: 0 });
  if (output !== undefined)
    expect(await aifx(["run", ...flags], { cwd })).toMatchObject({ code: 0, stdout: output });
  else
    expect(await aifx(["check", "main.ai"], { cwd })).toMatchObject({
      stderr: "checked 1 file: ok\n",
    });
});

test.each(marked("ai error"))("$page:$line is refused", async ({ code, output }) => {
  const cwd = temporaryFolder({ "main.ai": code });
  expect(await aifx(["run", "main.ai"], { cwd })).toEqual({
    code: 2,
    stdout: "",
    stderr: `${output}\n`,
  });
});

test.each(marked("ai fragment"))("$page:$line parses", async ({ code }) => {
  const cwd = temporaryFolder({ "main.ai": code });
  expect(await aifx(["check", "--syntax", "main.ai"], { cwd })).toMatchObject({ code: 0 });
});

test.each(marked("js"))("$page:$line", async ({ code, output = "" }) => {
  const cwd = temporaryFolder({ "main.mjs": code });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/aifx"), "junction");
  expect(await node(["main.mjs"], { cwd })).toMatchObject({ code: 0, stdout: output });
});
