import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { aifx } from "../../helpers/cli.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

async function recorded() {
  const cwd = temporaryFolder({
    "a.ai": 'import std/ai (call)\nfunc main() ! {AI} = call("Is 1 < 2?")',
    "mine.html": "mine",
  });
  await aifx(["run", "a.ai", "--ai", "stub", "--record", "run.jsonl"], { cwd });
  return { cwd, read: (name: string) => readFileSync(join(cwd, name), "utf8") };
}

test("writes a page beside the journal, and replaces only its own pages", async () => {
  const { cwd, read } = await recorded();
  expect(await aifx(["view", "run.jsonl"], { cwd })).toEqual({
    code: 0,
    stdout: "run.html\n",
    stderr: "",
  });
  expect(read("run.html")).toContain("Is 1 &#60; 2?");
  expect(await aifx(["view", "run.jsonl"], { cwd })).toMatchObject({ code: 0 });
  expect(await aifx(["view", "run.jsonl", "-o", "mine.html"], { cwd })).toMatchObject({ code: 2 });
  expect(read("mine.html")).toBe("mine");
});

test("shows the journal of a killed run, and refuses what is no journal", async () => {
  const { cwd, read } = await recorded();
  writeFileSync(join(cwd, "cut.jsonl"), read("run.jsonl").split('"type":"result"')[0]);
  const { stdout } = await aifx(["view", "cut.jsonl", "-o", "-"], { cwd });
  expect(stdout).toMatch(/was killed[^]*stopped before this call had finished/);
  const edited = {
    format: "aifx-journal",
    version: 1,
    script: { toString: 1 },
    at: { toString: 1 },
  };
  writeFileSync(join(cwd, "odd.jsonl"), `${JSON.stringify(edited)}\n`);
  expect(await aifx(["view", "odd.jsonl"], { cwd })).toMatchObject({ code: 0 });
  expect(await aifx(["view", "a.ai"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("not a journal"),
  });
});

test("shows embeddings, failed effects, and what a resumed run did twice", async () => {
  const replies = (reply) => JSON.stringify({ version: 1, replies: [reply] });
  const cwd = temporaryFolder({
    "a.ai": `import std/ai (call)
      import std/ai/embed (embed)
      import std/fs (readFileResult)
      func main() ! {AI, FS} { let _ = (embed("stub", ["one", "two"]), readFileResult("no")); call("") }`,
    "down.json": replies({ error: { code: "AuthFailed" } }),
    "up.json": replies({ text: "Up" }),
  });
  const run = ["run", "a.ai", "--caps", "AI,FS", "--ai"];
  await aifx([...run, "stub/down.json", "--record", "run.jsonl"], { cwd });
  await aifx([...run, "stub/up.json", "--resume", "run.jsonl"], { cwd });
  const { stdout } = await aifx(["view", "run.jsonl", "-o", "-"], { cwd });
  expect(stdout).toMatch(/Embeddings[^]*2 texts[^]*2 vectors of [1-9]\d+ dim[^]*Conversation 1/);
  expect(stdout).toContain('class="row effects trouble"');
  expect(stdout).toContain("include 1 request ($0)");
});
