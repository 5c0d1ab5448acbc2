import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { aifx } from "../support/cli.js";
import { temporaryFolder } from "../support/temporary-folder.js";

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
  expect(await aifx(["view", "a.ai"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("not a journal"),
  });
});
