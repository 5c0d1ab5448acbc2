// Runs each script under `scripts/`. Its tests must pass, and comments say the rest:
//   -- expect: TEXT          the next line that `main` prints
//   -- runtime error: TEXT   the run fails on this line, with TEXT in its message
//   -- error: TEXT           the checker refuses this line (likewise `warning:`)
// Files in a `lib` folder are only there to be imported.
import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { expect, test } from "vitest";
import { STANDARD_EFFECTS } from "../src/support/standard-effects.js";
import { aifx, ROOT } from "./helpers/cli.js";
import { temporaryFolder } from "./helpers/temporary-folder.js";

const FOLDER = join(ROOT, "test/scripts");
const files = readdirSync(FOLDER, { recursive: true, encoding: "utf8" })
  .filter((file) => /\.ail?$/.test(file) && !file.split(sep).includes("lib"))
  .sort();

function comments(source: string, label: string) {
  const pattern = new RegExp(`-- (${label}):(?: (.*))?$`);
  return source.split("\n").flatMap((text, index) => {
    const found = pattern.exec(text);
    return found ? [{ line: index + 1, label: found[1], text: found[2] ?? "" }] : [];
  });
}

test.each(files)("%s", async (file) => {
  const source = readFileSync(join(FOLDER, file), "utf8");
  const flags = [file, "--caps", STANDARD_EFFECTS.join(","), "--fs-root", temporaryFolder()];
  const { diagnostics, tests } = JSON.parse(
    (await aifx(["test", "--json", ...flags], { cwd: FOLDER })).stdout,
  );

  const mistakes = comments(source, "error|warning");
  const reported = diagnostics.map(({ line, severity, message, note, help }) => ({
    line,
    label: severity,
    text: [message, note, help].filter(Boolean).join(" / "),
  }));
  expect(reported).toEqual(
    mistakes.map((each) => ({ ...each, text: expect.stringContaining(each.text) })),
  );
  expect(tests.filter(({ status }) => status !== "passed")).toEqual([]);

  const printed = comments(source, "expect");
  const [failure] = comments(source, "runtime error");
  if (printed.length === 0 && !failure) {
    expect(tests.length + mistakes.length, "the script checks nothing").toBeGreaterThan(0);
    return;
  }
  const { code, stdout, stderr } = await aifx(["run", "--contracts", ...flags], { cwd: FOLDER });
  expect(stdout, stderr).toBe(printed.map(({ text }) => `${text}\n`).join(""));
  expect(code, stderr).toBe(failure ? 1 : 0);
  if (failure) {
    expect(stderr).toContain(failure.text);
    expect(/^ {2}at .*:(\d+):\d+\)/m.exec(stderr)?.[1], stderr).toBe(String(failure.line));
  }
});
