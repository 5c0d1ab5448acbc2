import { expect, test } from "vitest";
import { format } from "./format.js";

const withoutLayout = (text) => text.replace(/[\s,;]/g, "");

function expectFormats(text) {
  expect(withoutLayout(format(text)) === withoutLayout(text)).toBe(true);
}

test.each([
  ["let a = ", "(", "1", ")"],
  ["let a = ", "1 + f(", "1", ")"],
  ["let a = ", "1 + {a: ", "1", "}"],
  ["let a = ", "{r | a: ", "1", "}"],
  ["let a = ", "{ let x = 1 + ", "1", "; x }"],
  ["let a = ", '"${1}${', "1", '}"'],
  ["let a = ", "\\x. ", "1", ""],
  ["let a = ", "func(x) { let y = ", "1", "; y }"],
  ["let a = ", "if a then { let x = ", "1", "; x } else { 2 }"],
  ["let a = ", "match x { _ => { let y = 1 + ", "1", "; y } }"],
  ["let a = ", "a || 1 + {r | a: ", "1", "}"],
  ["type T = ", "{a: ", "int", "}"],
  ["type T = ", "a -> ", "int", ""],
])("%s%s may nest to the limit", (before, open, centre, close) => {
  expectFormats(before + open.repeat(499) + centre + close.repeat(499));
});

test.each([
  ["", " - a"],
  ["", " :: a"],
  ["", "()"],
  ["not ", ""],
  ["if a then b else ", ""],
])("a chain of `%s%s` may be as long as the limit", (before, after) => {
  expectFormats(`func f() = ${before.repeat(1_499)}a${after.repeat(1_499)}`);
});

test("a list may have more items than a call may have arguments", () => {
  expectFormats(`let a = [${"1,".repeat(130_000)}]`);
});
