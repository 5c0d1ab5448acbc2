import { join } from "node:path";
import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { readEnvFile } from "../../../src/tools/cli/env-file.js";
import { aifx, CLI } from "../../helpers/cli.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

async function read(content) {
  const warnings = [];
  const path = join(temporaryFolder({ keys: content }), "keys");
  return { variables: await readEnvFile(path, (text) => warnings.push(text)), warnings };
}

test.each([
  ["  # indented\nA=1\n   \nB=2\n\t\nC=3", { A: "1", B: "2", C: "3" }],
  ["\ufeffexport A = 1 # it's one\r\n  B=\rC: 3\n", { A: "1", B: "", C: "3" }],
  [
    `A="x # y" # z\nB='a\\nb'\nC="a\\nb"\nD=a=b"c`,
    { A: "x # y", B: "a\\nb", C: "a\nb", D: 'a=b"c' },
  ],
  ['A="one\n\n# two\nB=three" # end\nC=4', { A: "one\n\n# two\nB=three", C: "4" }],
  ['A="{"a":1}"\nB="C:\\dir\\"\nC="x"', { A: '{"a":1}', B: "C:\\dir\\", C: "x" }],
  [Buffer.from("\ufeffA=é\r\n", "utf16le"), { A: "é" }],
])("%j is read", async (content, variables) => {
  expect(await read(content)).toEqual({ variables, warnings: [] });
});

test.each([
  ["A=1\nsk-secret\nB=2", "keys:2: expected NAME=value", { A: "1", B: "2" }],
  ["[secret]\nA=1", "keys:1: expected NAME=value", { A: "1" }],
  ["set A=secret", "keys:1: expected NAME=value", {}],
  ["\n\n=secret", "keys:3: expected NAME=value", {}],
  ['A="secret\nB=2', "keys:1: the value opens a quote", { A: '"secret', B: "2" }],
  ['A="secret\nB="2"', "keys:1: the value opens a quote", { A: '"secret', B: "2" }],
  ['A="a\nb"\nB="x" secret', "keys:3: the value opens a quote", { A: "a\nb", B: "x" }],
])("%j is warned of, and not quoted", async (content, problem, variables) => {
  const found = await read(content);
  expect(found).toEqual({ variables, warnings: [expect.stringContaining(problem)] });
  expect(found.warnings[0]).not.toContain("secret");
});

test("a value that is cut at a # is warned of", async () => {
  const { variables, warnings } = await read("A=1\nB=pass#word");
  expect(variables.B).toBe("pass");
  expect(warnings).toEqual([expect.stringMatching(/keys:2: the # in the value of B starts/)]);
});

const SCRIPT = 'import std/env (getEnvOr)\nfunc main() ! {Env} = getEnvOr("A", "lost")';
const FLAGS = ["run", "main.ai", "--caps", "Env", "--allow-env", "A", "--env-file"];

test("the command reads past an indented comment, and warns of a bad line", async () => {
  const cwd = temporaryFolder({ "main.ai": SCRIPT, good: "  # note\nA=1\n", bad: "A=1\nB\n" });
  expect(await aifx([...FLAGS, "good"], { cwd })).toEqual({ code: 0, stdout: "1\n", stderr: "" });
  expect(await aifx([...FLAGS, "bad"], { cwd })).toMatchObject({
    code: 0,
    stdout: "1\n",
    stderr: expect.stringContaining("--env-file: bad:2: "),
  });
});

test.skipIf(process.platform === "win32")("a pipe's variables are never lost silently", () => {
  const cwd = temporaryFolder({ "main.ai": SCRIPT });
  const piped = (...start) => {
    const command = [process.execPath, ...start, ...FLAGS, "/dev/stdin"];
    const { stdout, stderr } = spawnSync("sh", ["-c", 'echo A=1 | "$@"', "sh", ...command], {
      cwd,
    });
    return `${stdout}${stderr}`;
  };
  // Whether Node takes the flag for its own depends on its release.
  expect(piped(CLI)).toMatch(/^1\n$|a pipe that Node has emptied/);
  expect(piped("--", CLI)).toBe("1\n");
});
