// Runs each script under `scripts/` and `stdlib/`. Its tests must pass, and comments say the rest:
//   -- expect: TEXT          the next line that `main` prints
//   -- runtime error: TEXT   the run fails on this line, with TEXT in its message
//   -- error: TEXT           the checker refuses this line (likewise `warning:`)
// Files in a `lib` folder are only there to be imported.
import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Engine } from "../src/runtime/engine.js";
import { entryOf } from "../src/runtime/entry.js";
import { publishDiagnostic, RunError } from "../src/runtime/errors.js";
import { CompiledProgram } from "../src/runtime/program.js";
import { STANDARD_EFFECTS } from "../src/support/standard-effects.js";
import { ROOT } from "./support/cli.js";
import { temporaryFolder } from "./support/temporary-folder.js";

const FOLDER = join(ROOT, "test/scripts");
const files = readdirSync(FOLDER, { recursive: true, encoding: "utf8" })
  .filter((file) => /\.ail?$/.test(file) && !file.split(sep).includes("lib"))
  .sort();

const engine = new Engine({ env: {}, warn: () => {} });
afterAll(() => engine.close());

function comments(source: string, label: string) {
  const pattern = new RegExp(`-- (${label}):(?: (.*))?$`);
  return source.split("\n").flatMap((text, index) => {
    const found = pattern.exec(text);
    return found ? [{ line: index + 1, label: found[1], text: found[2] ?? "" }] : [];
  });
}

test.each(files)("%s", async (file) => {
  const path = join(FOLDER, file);
  const source = readFileSync(path, "utf8");
  const { program, diagnostics } = engine.compile({ path });
  const mistakes = comments(source, "error|warning");
  expect(
    diagnostics.map(publishDiagnostic).map(({ line, severity, message, note, help }) => ({
      line,
      label: severity,
      text: [message, note, help].filter(Boolean).join(" / "),
    })),
  ).toEqual(mistakes.map((each) => ({ ...each, text: expect.stringContaining(each.text) })));
  if (!program) return;

  let stdout = "";
  const options = {
    caps: STANDARD_EFFECTS,
    contracts: true,
    fsRoot: temporaryFolder(),
    stdout: (text: string) => (stdout += text),
  };
  const { tests, globals } = program.module;
  for (const { name, run } of tests) {
    const outcome = await program.run(entryOf(run), options, () => "passed").catch((error) => ({ value: error.message }));
    expect.soft(outcome.value, name).toBe("passed");
  }
  if (!globals.has("main")) {
    expect(tests.length + mistakes.length, "the script checks nothing").toBeGreaterThan(0);
    return;
  }

  stdout = "";
  const failures = await program.run(program.entry(), options, () => {}).then(
    () => [],
    (error) => {
      if (!(error instanceof RunError)) throw error;
      return [{ line: error.scriptStack[0]?.line, text: error.message }];
    },
  );
  const expectedFailures = comments(source, "runtime error");
  expect(failures).toEqual(expectedFailures.map(({ line, text }) => ({ line, text: expect.stringContaining(text) })));
  expect(stdout).toBe(comments(source, "expect").map(({ text }) => `${text}\n`).join(""));
});

test("every module of the standard library checks, and its own tests pass", async () => {
  for (const id of engine.library.ids) {
    const program = new CompiledProgram(engine.library.load(id)!, engine.services);
    for (const { name, run } of program.module.tests) {
      const { value } = await program.run(entryOf(run), { contracts: true }, () => "passed");
      expect(value, `${id}: ${name}`).toBe("passed");
    }
  }
});
