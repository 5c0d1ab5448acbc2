import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { formatSource, sameComments, sameTree } from "../../../src/language/format/index.js";
import { Source } from "../../../src/support/source.js";
import { validModule } from "../syntax/tree.js";
import { format } from "./format.js";

test("the style of each construct", async () => {
  const tidy = format(readFileSync(new URL("untidy.txt", import.meta.url), "utf8"));
  await expect(tidy).toMatchFileSnapshot("tidy.snap.txt");
  expect(format(tidy)).toBe(tidy);
});

test.each([
  ["", ""],
  ["\n\n;\n", ""],
  ["\n\n-- alone  ", "-- alone\n"],
  ["let a = 1 .b", "let a = 1 .b\n"],
  ['let a = """\n   \n """', 'let a = """\n   \n """\n'],
  ['let a = """\n\t\tb \n\t\t  \n\t\t c"""', 'let a = """\n  b \n    \n   c"""\n'],
  ['let a = """b\n      c"""', 'let a = """b\n      c"""\n'],
])("%j becomes %j", (text, expected) => {
  expect(format(text)).toBe(expected);
});

test("a line may have 100 characters and no more", () => {
  const line = (length) => `let a = ["${"😀".repeat(length - 12)}"]\n`;
  expect(format(line(100))).toBe(line(100));
  expect(format(line(101))).toMatch(/^let a = \[\n/);
});

test("a syntax error gives its diagnostics", () => {
  expect(formatSource(new Source("a.ai", "let a = ("))).toMatchObject({
    ok: false,
    diagnostics: [{ code: "unclosed-bracket" }],
  });
});

test.each([
  ["func f() { a\n(b) }", "func f() { a(b) }"],
  ["let a = 1", "let a = 1.0"],
  ["@a(b: 1) let a = 1", "@a(b: 2) let a = 1"],
  ["type A = B deriving Eq", "type A = B"],
  ["--- a\nlet a = 1", "--- a\n\nlet a = 1"],
])("the safety net tells %j from %j", (left, right) => {
  expect(sameTree(validModule(left), validModule(` ${left}`))).toBe(true);
  expect(sameTree(validModule(left), validModule(right))).toBe(false);
});

test("the safety net notices a comment that is lost or changed", () => {
  const same = (text) => sameComments(validModule("-- a\n-- b"), validModule(text));
  expect(["-- a \n\n-- b", "-- a", "-- a\n-- c"].map(same)).toEqual([true, false, false]);
});
