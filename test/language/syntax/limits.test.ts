import { expect, test } from "vitest";
import { parse } from "./tree.js";

const codes = (text) => parse(text).diagnostics.map(({ code }) => code);

/** What comes before, what opens a level, the centre, what closes a level, and what comes after. */
const NESTED = [
  ...[
    ["(", ")"],
    ["[", "]"],
    ["1 + f(", ")"],
    ["1 + {a: ", "}"],
    ["{r | a: ", "}"],
    ["{ let x = 1 + ", "; x }"],
    ['"${1}${', '}"'],
    ["\\x. ", ""],
    ["func(x) { let y = ", "; y }"],
    ["if a then ", " else 2"],
    ["if a then { let x = ", "; x } else { 2 }"],
    ["1 + match x { _ => ", "}"],
    ["match x { _ => { let y = ", "; y } }"],
    ["match x { _ => let y = 1 in ", "}"],
    ["match x { _ => let y = 1; ", "}"],
  ].map(([open, close]) => ["func f() { ", open, "1", close, " }"]),
  ["let a = ", "let x = ", "1", " in x", ""],
  ["type T = ", "Option[", "int", "]", ""],
  ["type T = ", "{a: ", "int", "}", ""],
  ["type T = ", "[", "int", "]", ""],
  ["type T = ", "a -> ", "int", "", ""],
  ["func f() { let ", "Some(", "x", ")", " = 1 }"],
  ["func f() { let ", "[", "x", "]", " = 1 }"],
  ["func f() { let ", "{a: ", "x", "}", " = 1 }"],
];

test.each(NESTED)("%s%s nests 500 deep and no deeper", (before, open, centre, close, after) => {
  const nested = (levels) => before + open.repeat(levels) + centre + close.repeat(levels) + after;
  expect(codes(nested(500))).toEqual([]);
  expect(codes(nested(501))).toEqual(["limit-nesting"]);
  expect(codes(nested(20_000))).toEqual(["limit-nesting"]);
});

test.each([
  ["", " + a"],
  ["", " :: a"],
  ["", ".b"],
  ["", "()"],
  ["not ", ""],
  ["if a then b else ", ""],
])("a chain of `%s%s` may make a tree 1,500 deep", (before, after) => {
  const chain = (links) => `func f() = ${before.repeat(links)}a${after.repeat(links)}`;
  expect(codes(chain(1_499))).toEqual([]);
  expect(codes(chain(1_500))).toEqual(["limit-nesting"]);
  expect(codes(chain(20_000))).toEqual(["limit-nesting"]);
});

test.each([
  ["func f() = [", "1, ", "]"],
  ["func f() { ", "let x = 1; ", "x }"],
  ["func f() = ", "let x = 1; ", "x"],
  ["func f() = ", "let x = 1 in ", "x"],
  ["func f() = match x {\n", "[a] => 1\n", "}"],
  ['func f() = "', "${x}\\n", '"'],
  ["type T = A", " | B", ""],
  ["", "func f() = 1\n", ""],
])("%j then %j has no limit on length", (before, item, after) => {
  expect(codes(before + item.repeat(20_000) + after)).toEqual([]);
});

/** Every kind of loop in the grammar, with nesting in more than one of its steps. */
const LOOPS = [
  "[(1), [2], {a: (3), b: [4]}, {(r) | a: (5), b: (6)}]",
  "-(1) + (2) * f((3), (4))[[int], (a) -> [b]].c?((5))",
  '"a${(1)}b${[2]}c${(3)}"',
  "if (a) then (1) else if (b) then (2); (3) else if (c) then (4) else (5)",
  "let a = (1) in let b = (2) in let c = (3); let d = (4); (5)",
  "match (x) { [(a), ...r] :: (b) :: (c) => (1), {a: (b), ...} if (c) => { (2); (3) } }",
  "\\(a) (b, c) (d). func(x: {a: [int] = (1), b: [int] | r}) -> [int] ! {IO | e} = (2)",
  "[(1), (*), {a: (2), b: (*)}, { let x = (*); (3) }, (4) (5), xs[0], (if (a) then (b))]",
  "match x { [(a), ...r, (b)] => (1) + *, (c) => (2) }",
];

test.each(LOOPS)("%s is read the same at any depth", (text) => {
  const read = (levels) => {
    const nested = `${"(".repeat(levels).padStart(200)}\n${text}\n${")".repeat(levels).padStart(200)}`;
    const parsed = parse(`func f() requires { ${nested} } ensures { ${nested} } = ${nested}`);
    return JSON.stringify(parsed, (key, value) => (key === "source" ? undefined : value));
  };
  const shallow = read(1);
  for (let levels = 20; levels < 70; levels += 3) expect(read(levels)).toBe(shallow);
});

test("a long run of deep parts is read to its end", () => {
  const binding = `let f = ${"\\x. ".repeat(100)}x;\n  `;
  const { module, diagnostics } = parse(`func f() =\n  ${binding.repeat(50)}f`);
  expect(diagnostics).toEqual([]);
  expect(module.declarations[0].body.statements).toHaveLength(51);
});
