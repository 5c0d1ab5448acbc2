import { describe, expect, test } from "vitest";
import { spanText } from "../../../src/support/source.js";
import { bodyOf, validModule } from "./tree.js";

function trees(name, wrap, rows) {
  describe(name, () => {
    test.each(rows)("%j", (text, tree) => expect(wrap(text)).toBe(tree));
  });
}

const expression = (text) => bodyOf(`func f() =\n${text.replace(/^/gm, "  ")}`);
const block = (text) => bodyOf(`func f() {\n${text.replace(/^/gm, "  ")}\n}`);
const string = (text) => bodyOf(`func f() = ${text}`);
const pattern = (text) =>
  expression(`match x { ${text} => 1 }`).slice("match(x, ".length, -" => 1)".length);

trees("operators", expression, [
  ["a |> b || c && d == e :: f + g * h", "(a |> (b || (c && (d == (e :: (f + (g * h)))))))"],
  ["a * b + c ++ d < e && f || g |> h", "(((((((a * b) + c) ++ d) < e) && f) || g) |> h)"],
  ["a - b - c", "((a - b) - c)"],
  ["a :: b :: c", "(a :: (b :: c))"],
  ["a ++ b :: c", "(a ++ (b :: c))"],
  ["not a == b", "((not a) == b)"],
  ["!-a.b(c)?", "(not (- a.b(c)?))"],
  ["a - -1", "(a - (- 1))"],
  ["a<-1", "(a < (- 1))"],
  ["x |> f(a, _) |> g", "((x |> f(a, _)) |> g)"],
  ["1 + if a then 2 else 3 + 4", "(1 + if(a, 2, (3 + 4)))"],
  ["extract[[Invoice], M.T](text)", "extract<[Invoice], M.T>(text)"],
  [
    "[1_000, 0xff, 2.5, 1e3, 1.5E-2, 9007199254740991,]",
    "[1000, 255, 2.5f, 1000f, 0.015f, 9007199254740991]",
  ],
]);

trees("braces", expression, [
  ["f({}, {a: 1}, {r | a: 2}, {a})", "f(record(), record(a: 1), update(r, a: 2), {a})"],
  ["{f(x).y | a: 1, b: 2,}", "update(f(x).y, a: 1, b: 2)"],
  ['{type: r.type, if: r.import, "x-y": 1}', "record(type: r.type, if: r.import, x-y: 1)"],
  ["{__proto__: 1, constructor: toString}", "record(__proto__: 1, constructor: toString)"],
  ["{ 1 } + 2", "({1} + 2)"],
  ["((), (1), (1, 2))", "tuple(tuple(), 1, tuple(1, 2))"],
]);

trees("lambdas", expression, [
  ["\\x.x.y", "fn(x) => <x.y>"],
  ["\\x.1.5", "fn(x) => <1.5f>"],
  ["\\acc (k, _) {n, ...}. k", "fn(acc, tuple(k, _), record(n: n, ...)) => <k>"],
  ["\\a. \\b. a + b", "fn(a) => <fn(b) => <(a + b)>>"],
  ["\\(). 1", "fn() => <1>"],
  ["\\(x: int). x", "fn(x: int) => <x>"],
  ["\\type val. val", "fn(type, val) => <val>"],
  ["\\x. print(x) ! {IO}", "fn(x) !{IO} => <print(x)>"],
  ["func(x: int) -> int ! {IO} { x }", "fn(x: int) -> int !{IO} => <{x}>"],
  ["func(x) => x", "fn(x) => <x>"],
]);

trees("line ends in a block", block, [
  ["a\n(b, c)\n[d]\n-e", "{a; tuple(b, c); [d]; (- e)}"],
  ["a\n+ b\n|> f\n.g\n:: h", "{((a + b) |> (f.g :: h))}"],
  ["f(a\n- b\n(c))", "{f((a - b(c)))}"],
  ["{x: a\n- b}", "{record(x: (a - b))}"],
  ["if a\n- b > 0\nthen c\n- d\nelse e\n-f", "{if(((a - b) > 0), (c - d), e); (- f)}"],
  ["let x = 1\n{r | a: x}", "{let x = 1; update(r, a: x)}"],
  ["a;; b;", "{a; b}"],
  ["a -- one\n// two\nb", "{a; b}"],
  [
    "let test = 1; let type = as; pure(module, extern, tests, requires, result)",
    "{let test = 1; let type = as; pure(module, extern, tests, requires, result)}",
  ],
  ["match data { for => loop(val), and => or }", "{match(data, for => loop(val), and => or)}"],
]);

trees("let in a block", block, [
  ["let x = 1 in let y = 2\nin f(x); g()", "{(let x = 1, let y = 2 in f(x)); g()}"],
  ["let x = 1 in\nlet y = 2;\nf(x);\ng(y)", "{let x = 1; let y = 2; f(x); g(y)}"],
  ["let (a, _): T = p; letrec MAX = 1", "{let tuple(a, _): T = p; letrec MAX = 1}"],
  ["let f = \\x. let y = x; y; f(1)", "{let f = fn(x) => <{let y = x; y}>; f(1)}"],
  [
    "let f = \\x.\n  let y = x;\n  g(y);\n  y\nf(1)",
    "{let f = fn(x) => <{let y = x; g(y); y}>; f(1)}",
  ],
  [
    "if a then let x = 1; f(x); x else let y = 2; y; g()",
    "{if(a, {let x = 1; f(x); x}, {let y = 2; y}); g()}",
  ],
  ["if a then\n  f()\n  g();\nelse h()", "{if(a, {f(); g()}, h())}"],
]);

trees("bodies with no braces", expression, [
  ["let x = 1; f(x); x", "{let x = 1; f(x); x}"],
  ["let x = 1\nf(x)\n(x, x)", "{let x = 1; f(x); tuple(x, x)}"],
  ["let x = 1 in\na\n- x", "(let x = 1 in (a - x))"],
  ["a(); b()", "{a(); b()}"],
  ["if a then b else let y = 1; y; c", "{if(a, b, {let y = 1; y}); c}"],
  ["map(\\x. let y = x; f(y); y, xs)", "map(fn(x) => <{let y = x; f(y); y}>, xs)"],
]);

trees("match", expression, [
  ["match x { A if a => 1, _ => 2, }", "match(x, A<> if a => 1, _ => 2)"],
  ["match x { A => { 1 } B => { 2 } }", "match(x, A<> => {1}, B<> => {2})"],
  [
    "match x {\n  [] => a\n  (b, c) => d\n  -1 => e\n    - f\n  ::(g, h) => i\n}",
    "match(x, [] => a, tuple(b, c) => d, -1 => (e - f), [g | h] => i)",
  ],
  [
    "match x {\n  A => let y = 1; f(y); y,\n  B =>\n    let z = 2\n    z\n  C => f(); 3;\n}",
    "match(x, A<> => {let y = 1; f(y); y}, B<> => {let z = 2; z}, C<> => {f(); 3})",
  ],
]);

trees("patterns", pattern, [
  ['(-1, -2.5, "a", true, _, x, ())', 'tuple(-1, -2.5f, "a", true, _, x, tuple())'],
  ["M.Node(Leaf, Some(x))", "M.Node<Leaf<>, Some<x>>"],
  ["[a, b, ...rest]", "[a, b | rest]"],
  ["[a, ...]", "[a | _]"],
  ["a :: (b, c) :: []", "[a, tuple(b, c) | []]"],
  ["{name, type: t, ...}", "record(name: name, type: t, ...)"],
]);

trees("strings", string, [
  [String.raw`"\n\t\r\"\\\$\u00e9\u{1F600}\ud83d\ude00\x41"`, JSON.stringify('\n\t\r"\\$é😀😀A')],
  ['"a -- b // c $ {d} \\${e}"', '"a -- b // c $ {d} ${e}"'],
  ['"one\r\n  two"', '"one\\n  two"'],
  ['"a${f("b${{c: "}"}.c}")}${d}e"', 'str("a", f(str("b", record(c: "}").c)), d, "e")'],
  [
    '"""\n    say "hi"\n\n      ${x} y\n    ${z}\n  """',
    'str("say \\"hi\\"\\n\\n  ", x, " y\\n", z, "\\n")',
  ],
  ['"""\n  ${x}\n    a"""', 'str(x, "\\n  a")'],
  ['"""\n  a\\n  b\n  \\tc"""', '"a\\n  b\\n\\tc"'],
  ['"""a "b""""', '"a \\"b\\""'],
  ["['a', '\\n', \"\"]", '["a", "\\n", ""]'],
]);

test("a span takes in the parentheses of its operands", () => {
  const { body } = validModule("func f() = (a + b) * -(c).d -- note").declarations[0];
  expect([body, body.left, body.right].map(({ span }) => spanText(span))).toEqual([
    "(a + b) * -(c).d",
    "a + b",
    "-(c).d",
  ]);
});
