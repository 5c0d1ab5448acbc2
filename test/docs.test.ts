// Checks the code in the README and the docs.
//   ```ai           compiles; its tests pass; and if a ```text block comes next, it prints that
//   ```ai error     is refused, with exactly the ```text block that comes next
//   ```js           runs against the built package, and prints the ```text block that comes next
//   ```sh           uses only commands and flags that aifx has
//   ```toml         loads as a manifest; ```json and ```jsonl parse
// Scripts run on the `stub` model, with every capability, in an empty folder.
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { expect, test } from "vitest";
import { STANDARD_EFFECTS } from "../src/support/standard-effects.js";
import { aifx, node, ROOT } from "./helpers/cli.js";
import { serve } from "./helpers/server.js";
import { temporaryFolder } from "./helpers/temporary-folder.js";

const read = (path: string) => readFileSync(join(ROOT, path), "utf8");
const exists = (path: string) => existsSync(join(ROOT, path));

function filesIn(folder: string, pattern: RegExp) {
  return readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => pattern.test(name))
    .map((name) => `${folder}/${name.replaceAll(sep, "/")}`);
}

const pages = ["README.md", ...filesIn("docs", /\.md$/)];

function examplesIn(page: string) {
  const text = read(page);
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

test.each(marked("js"))("$page:$line", async ({ code, output = "" }) => {
  const cwd = temporaryFolder({ "main.mjs": code });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/aifx"), "junction");
  expect(await node(["main.mjs"], { cwd })).toMatchObject({ code: 0, stdout: output });
});

test("shell examples use commands and flags that exist", async () => {
  const flags = new Map<string, Set<string>>();
  for (const { code } of marked("sh")) {
    for (const [, command, rest] of code
      .replaceAll("\\\n", " ")
      .matchAll(/\baifx (\w+)([^#\n]*)/g)) {
      flags.set(
        command,
        new Set([...(flags.get(command) ?? []), ...(rest.match(/--[a-z-]+/g) ?? [])]),
      );
    }
  }
  expect(flags.size).toBeGreaterThan(3);
  for (const [command, used] of flags) {
    const { stdout } = await aifx([command, "--help"]);
    expect(stdout).toContain(`Usage: aifx ${command}`);
    expect(stdout.match(/--[a-z-]+/g), command).toEqual(expect.arrayContaining([...used]));
  }
});

// The page on manifests has a test of its own, which supplies the packages that it names.
test.each(marked("toml").filter(({ page }) => page !== "docs/reference/manifest.md"))(
  "$page:$line loads",
  async ({ code }) => {
    const cwd = temporaryFolder({ "aifx.toml": code });
    expect(await aifx(["providers"], { cwd })).toMatchObject({ code: 0, stderr: "" });
  },
);

test.each([...marked("json"), ...marked("jsonl")])("$page:$line parses", ({ info, code }) => {
  for (const text of info === "json" ? [code] : code.trim().split("\n"))
    expect(() => JSON.parse(text)).not.toThrow();
});

const shownIn = (page: string) => marked("console").find((each) => each.page === page).code;

test("docs/running/budgets.md shows what --usage prints", async () => {
  const details = { cached_tokens: 700 };
  const answers = [100, 100, 110].map((completion_tokens) => ({
    json: {
      choices: [{ message: { content: "Hi" }, finish_reason: "stop" }],
      usage: { prompt_tokens: 1400, completion_tokens, prompt_tokens_details: details },
    },
  }));
  const server = await serve(...answers);
  const cwd = temporaryFolder({
    "main.ai": `import std/ai (call)
      export func main() -> () ! {AI} { call("a"); call("b"); call("c"); () }`,
    "aifx.toml": `[[ai_model]]
      name = "openai/gpt-5-mini"
      cost = { input_per_1m_usd = 0.25, output_per_1m_usd = 2, cache_read_per_1m_usd = 0.025 }`,
  });
  const env = { OPENAI_BASE_URL: server.url, OPENAI_API_KEY: "key" };
  const ran = await aifx(["run", "main.ai", "--ai", "openai/gpt-5-mini", "--usage"], { cwd, env });
  expect(ran).toMatchObject({ code: 0, stderr: shownIn("docs/running/budgets.md") });
});

test("docs/running/replay.md shows how a divergence is reported", async () => {
  const asking = (drink: string) =>
    `import std/ai (call)\nexport func main() -> string ! {AI} = call("Name a ${drink}")`;
  const cwd = temporaryFolder({ "before.ai": asking("tea"), "after.ai": asking("coffee") });
  await aifx(["run", "before.ai", "--ai", "stub", "--record", "run.jsonl"], { cwd });
  const { stderr } = await aifx(["run", "after.ai", "--replay", "run.jsonl"], { cwd });
  expect(stderr).toContain(shownIn("docs/running/replay.md"));
});

test("no block is of a kind that nothing checks", () => {
  const checked = ["ai", "ai error", "js", "sh", "toml", "json", "jsonl", "text", "console"];
  // Generated from the library; the rest are tested beside their feature.
  const others = ["ai reference", "calls", "haproxy", "lua"];
  expect(examples.filter(({ info }) => ![...checked, ...others].includes(info))).toEqual([]);
});

const withoutCode = (page: string) => read(page).replace(/^```[^]*?^```$/gm, "");

/** Each link of a page to a file of the project, with that file's path from the root. */
function linksOf(page: string) {
  const prose = withoutCode(page).replace(/`[^`]*`/g, "");
  return [...prose.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([link, file, anchor]) => ({
    link,
    target: file ? posix.join(posix.dirname(page), file) : page,
    anchor,
  }));
}

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page: string) {
  return withoutCode(page)
    .match(/(?<=^#+ ).*/gm)
    .map((title) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
}

test.each(pages)("the links of %s lead somewhere", (page) => {
  const broken = linksOf(page).filter(
    ({ target, anchor }) => !exists(target) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(broken.map(({ link }) => link)).toEqual([]);
});

test.each(["README.md", "docs/README.md"])("%s lists every page", (index) => {
  const listed = [index, ...linksOf(index).map(({ target }) => target)];
  expect(filesIn("docs", /\.md$/).filter((page) => !listed.includes(page))).toEqual([]);
});

test("the files that the pages name exist", () => {
  const named = pages.flatMap(
    (page) =>
      withoutCode(page).match(/(?<=`)(src|stdlib|test|scripts|grammar)\/[\w./-]+(?=`)/g) ?? [],
  );
  expect(named).toContain("grammar/aifx.ebnf");
  expect(named.filter((path) => !exists(path))).toEqual([]);
});

test("the pages that the code names exist", () => {
  const named = ["src", "stdlib", "scripts", "templates", "examples"]
    .flatMap((folder) => filesIn(folder, /\.(ts|js|ai|toml)$/))
    .flatMap((file) => read(file).match(/(?<![\w/])docs\/[\w/-]+\.md/g) ?? []);
  expect(named).toContain("docs/reference/formats.md");
  expect(named.filter((page) => !exists(page))).toEqual([]);
});

test("every command's help has an example", async () => {
  const commands = (await aifx(["--help"])).stdout
    .split("Commands:")[1]
    .match(/(?<=^ {2})(?!help)[a-z]+/gm);
  expect(commands).toEqual(expect.arrayContaining(["run", "docs"]));
  for (const command of commands) {
    expect((await aifx([command, "--help"])).stdout).toMatch(
      new RegExp(`\\nExample[^]*aifx ${command}`),
    );
  }
});
