import {
  appendFileSync,
  cpSync,
  existsSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { progressLine } from "../../../src/tools/batch/progress.js";
import { usageOf } from "../../../src/ai/index.js";
import { ROOT } from "../../helpers/cli.js";
import { lines, numbers, project } from "./support.js";

const DOUBLE = { "main.ai": "export func main(n: int) = n * 2", "rows.csv": numbers(3) };
const valuesOf = (batch: ReturnType<typeof project>) => batch.results().map(({ value }) => value);

test("the example", async () => {
  const batch = project({});
  const example = (name: string) => join(ROOT, "examples/batch", name);
  cpSync(example(""), batch.path(""), { recursive: true });
  cpSync(example("triage.ai"), batch.path("main.ai"));
  const { code, stdout, stderr } = await batch.run(["--input", "tickets.csv"]);
  expect({ code, stdout }).toEqual({ code: 0, stdout: "" });
  expect(stderr).toMatch(
    /^warning: .*scripted.*\n3 rows: 3 ok, 0 failed; 3 model calls, \$0.00; .* s\n$/,
  );
  expect(valuesOf(batch)).toEqual([
    { id: 101, team: "billing", urgent: true },
    { id: 102, team: "delivery", urgent: true },
    { id: 103, team: "product", urgent: false },
  ]);
  expect(readdirSync(batch.path("out.jsonl.batch/journals"))).toEqual([]);
});

test("rows fail alone, and are retried only when asked", async () => {
  const batch = project({
    "main.ai": `import std/fs (fileExists)
      export func check(a: int, b: int) -> Result[int, string] ! {FS} =
        if a == 0 && not fileExists("fixed") then Err("not yet") else Ok(a / b)`,
    "rows.csv": lines("a,b", "6,2", "0,1", "", "1,0", "x,1"),
  });
  const flags = ["--entry", "check", "--caps", "FS"];
  const first = await batch.run(flags);
  expect(first.code).toBe(1);
  expect(first.stderr).toContain("4 rows: 1 ok, 3 failed");
  const usage = usageOf([]);
  expect(batch.results()).toEqual([
    { row: 1, value: 3, usage },
    { row: 2, error: { code: "Err", message: "not yet", value: "not yet" }, usage },
    { row: 3, error: expect.objectContaining({ code: "ScriptError" }), usage },
    { row: 4, error: { code: "BadRow", message: expect.stringContaining("line 6: `a`") }, usage },
  ]);

  writeFileSync(batch.path("fixed"), "");
  const before = batch.read();
  expect((await batch.run(flags)).code).toBe(1);
  expect(batch.read()).toBe(before);
  expect((await batch.run([...flags, "--retry-failed"])).stderr).toContain("2 ok, 2 failed");
  expect(valuesOf(batch)).toEqual([3, 0, undefined, undefined]);
});

test("what rows print stays in whole lines", async () => {
  const batch = project({
    "main.ai": `import std/clock (sleep)
      export func main(n: int) ! {IO, Clock} { print("a\${n}"); sleep(5); print("b\${n}\\nc\${n}") }`,
    "rows.csv": numbers(3),
  });
  const { stdout } = await batch.run();
  expect(stdout.split("\n").sort()).toEqual(["", "a1b1", "a2b2", "a3b3", "c1", "c2", "c3"]);
  expect(valuesOf(batch)).toEqual([null, null, null]);
});

test("a change to the input, an import or the entry is refused", async () => {
  const files = {
    "main.ai": "import ./lib (twice)\nexport func main(n: int) = twice(n)\nfunc other(n: int) = n",
    "lib.ai": "export func twice(n: int) = n * 2",
    "rows.csv": numbers(3),
  };
  const batch = project(files);
  await batch.run();
  const before = batch.read();
  const refusal = async (flags: string[], message: string) => {
    const { code, stderr } = await batch.run(flags);
    expect(code).toBe(2);
    expect(stderr).toMatch(new RegExp(`${message}; .*--output.*--restart`));
    expect(batch.read()).toBe(before);
  };
  await refusal(["--entry", "other"], "batch: the entry was `main`");
  await refusal(["--footer-rows", "1"], "the input was read with no flags");
  await refusal(["--", "French"], "the arguments after `--` have changed");
  writeFileSync(batch.path("lib.ai"), files["lib.ai"].replace("2", "3"));
  writeFileSync(batch.path("rows.csv"), numbers(2));
  await refusal([], "the input has changed, and the script or one of its imports has changed");
  expect((await batch.run(["--restart"])).code).toBe(0);
  expect(valuesOf(batch)).toEqual([3, 6]);
});

test.each(["{}", '{"request":1,"charge":{"costUsd":-5}}'])(
  "the line %s in the log of charges is damage",
  async (line) => {
    const batch = project(DOUBLE);
    await batch.run();
    writeFileSync(batch.path("out.jsonl.batch/charges.jsonl"), `${line}\n`);
    expect(await batch.run()).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("line 1: the line is damaged"),
    });
  },
);

test("a row's journal that a power cut left as zeros is named, with the remedy", async () => {
  const batch = project(DOUBLE);
  await batch.run();
  writeFileSync(batch.path("out.jsonl"), "");
  writeFileSync(batch.path("out.jsonl.batch/journals/1.jsonl"), Buffer.alloc(512));
  expect((await batch.run()).stderr).toMatch(/1\.jsonl .*; if you remove it, its row runs from/);
});

test("nothing but a batch's own output is overwritten", async () => {
  const batch = project({ ...DOUBLE, "theirs.jsonl": '{"row":1,"value":1}\n' });
  symlinkSync("rows.csv", batch.path("link"));
  const refusal = async (output: string, message: string) => {
    const before = batch.read(output);
    const result = await batch.run(["--output", output, "--restart"]);
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
    expect(batch.read(output)).toBe(before);
  };
  await refusal("theirs.jsonl", "not known as a batch's output");
  await refusal("link", "is the input");
  await batch.run();
  writeFileSync(batch.path("out.jsonl"), "my notes");
  await refusal("out.jsonl", "line 1: this is not a row that the batch wrote");
});

test("a torn last line, a deleted line and a deleted output are run again", async () => {
  const batch = project(DOUBLE);
  await batch.run();
  const [first, , third] = batch.read().split("\n");
  for (const content of [
    `${first}\n${third.slice(0, 20)}`,
    `\ufeff${first}\r\n${third}`,
    undefined,
  ]) {
    if (content === undefined) rmSync(batch.path("out.jsonl"));
    else writeFileSync(batch.path("out.jsonl"), content);
    expect((await batch.run()).code).toBe(0);
    writeFileSync(batch.path("out.jsonl"), batch.read().trimStart());
    expect(valuesOf(batch)).toEqual([2, 4, 6]);
  }
  appendFileSync(batch.path("out.jsonl"), `${first}\n`);
  expect((await batch.run()).stderr).toContain("line 4: row 1 is there twice");
});

test.each([
  ["export func main() = 1", "takes no argument"],
  ["export func main(n: int) = \\x. x + n", "takes or returns a function"],
  ["export func main(row: {m: int}) = row", "there is no column `m`"],
  ["import std/fs (readFile)\nexport func main(n: string) ! {FS} = readFile(n)", "--caps FS"],
])("nothing is written for %j", async (script, message) => {
  const batch = project({ ...DOUBLE, "main.ai": script });
  expect(await batch.run()).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  expect(existsSync(batch.path("out.jsonl"))).toBe(false);
});

test("an output of version 1 is taken up where it stopped, and a later one is refused", async () => {
  const batch = project({});
  cpSync(join(ROOT, "test/tools/batch/version-1"), batch.path(""), { recursive: true });
  const { code, stderr } = await batch.run(["--ai", "stub", "--max-calls", "6"]);
  expect(stderr).toContain("3 ok, 0 failed (1 finished earlier); 6 model calls");
  expect(code).toBe(0);
  expect(valuesOf(batch)[1][0]).toBe("recorded");

  const description = "out.jsonl.batch/batch.json";
  writeFileSync(
    batch.path(description),
    batch.read(description).replace('"version": 1', '"version": 2'),
  );
  expect((await batch.run()).stderr).toContain("upgrade aifx");
});

test("the progress bar has the cost and the time left, and fits the terminal", () => {
  const usage = usageOf([{ provider: "a", model: "b", costUsd: 1.5 }]);
  const standing = { total: 100, finished: 50, failed: 2, earlier: 40, usage, elapsedMs: 30_000 };
  expect(progressLine(standing, 58)).toBe(
    "[#######-------] 50/100, 2 failed, $1.50, 2 min 30 s left",
  );
  expect(progressLine(standing, 17)).toBe("50/100, 2 failed");
});

test("a row that exits has a value only if the entry gives none", async () => {
  const script = (body: string) => `import std/io (exit)
    export func main(n: int) ! {IO} { if n == 2 then exit(0) else (); ${body} }`;
  const valued = project({ "main.ai": script("n"), "rows.csv": numbers(2) });
  expect((await valued.run()).code).toBe(1);
  expect(valued.results()).toMatchObject([{ value: 1 }, { error: { code: "ScriptError" } }]);
  const plain = project({ "main.ai": script("()"), "rows.csv": numbers(2) });
  expect((await plain.run()).code).toBe(0);
});
