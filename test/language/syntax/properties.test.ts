import fc from "fast-check";
import { expect, test } from "vitest";
import { Source } from "../../../src/support/source.js";
import { parseType } from "../../../src/language/syntax/index.js";
import { SYMBOLS, WORDS } from "../../../src/language/syntax/tokens.js";
import { SINGLE_MISTAKES } from "./mistakes.js";
import { nodesOf, parse, rendered, validModule } from "./tree.js";

const RUNS = { seed: 20, numRuns: 1_500 };

const PROGRAM = `module depot/stock
import std/list as L (map, length as count)
--- A shelf.
export type Shelf[a] = {items: [a] = [], pick: (a, int) -> bool ! {IO | e}, ...}
type Level = | Empty | Low(left: int) deriving (Eq)
let limit: int = 3
@route("GET", "/stock")
export pure func level[a](shelf: Shelf[a]) -> Level requires { limit > 0 } tests [({}, Empty)] {
  let n = count(shelf.items); let (a, _) = (1.5, 'c')
  match shelf.items { [] => Empty, x :: [{id, ...}, ...rest] if n < limit => { Low(-n) } _ => Empty }
}
func report() -> () ! {AI[mode=fixed] @limit=2} =
  let next = {base | items: map(\\x y. x, [1, 2])} in
  if not ok(read[Level]("a \${next.items} b")?) then """
    c""" |> print else func(x: int) -> int { x }
test "levels" { level({items: []}) == Empty }
`;

const piece = fc.constantFrom(
  ...SYMBOLS.keys(),
  ...WORDS.keys(),
  ...'x X f 1 2.5 type test pure extern module for return mut += # \' ` $ ${ " """ "s" -- /*'.split(
    " ",
  ),
  "\n",
  "\n  ",
);
const soup = fc
  .array(fc.tuple(piece, fc.constantFrom(" ", " ", "")), { size: "medium" })
  .map((pieces) => pieces.flat().join(""));
const edit = fc.tuple(fc.nat(), fc.nat(12), fc.oneof(piece, fc.constant("")));
const mutate = (text, edits) =>
  edits.reduce((current, [place, cut, added]) => {
    const at = place % (current.length + 1);
    return current.slice(0, at) + added + current.slice(at + cut);
  }, text);
const mutationOf = (texts) =>
  fc
    .tuple(fc.constantFrom(...texts), fc.array(edit, { minLength: 1, maxLength: 4 }))
    .map(([text, edits]) => mutate(text, edits));

function checkResult(tree, diagnostics) {
  const nodes = [...nodesOf(tree)];
  const labels = diagnostics.flatMap((each) => [each, ...(each.related ?? [])]);
  const outside = [...nodes.map(([node]) => node), ...labels].filter(
    ({ span }) =>
      !(span.start >= 0 && span.start <= span.end && span.end <= span.source.text.length),
  );
  expect(outside).toEqual([]);
  expect(rendered(diagnostics)).not.toMatch(/undefined|Expecting/);
  if (diagnostics.some(({ severity }) => severity === "error")) return;
  // With nothing reported, the tree is whole, and each node lies within the one above it.
  const faulty = nodes.filter(
    ([node, parent]) =>
      node.kind === "error" ||
      (parent && (node.span.start < parent.span.start || node.span.end > parent.span.end)),
  );
  expect(faulty).toEqual([]);
}

function checkModule(text) {
  const { module, diagnostics } = parse(text);
  checkResult(module, diagnostics);
}

test.each([
  ["any text", fc.string({ unit: "binary", size: "medium" })],
  ["any ASCII", fc.string({ unit: "binary-ascii", size: "medium" })],
  ["token soup", soup],
  ["token soup in a body", soup.map((text) => `func f() { ${text} }`)],
  ["a damaged program", mutationOf([PROGRAM])],
  ["a damaged mistake", mutationOf(Object.values(SINGLE_MISTAKES))],
])("%s gives a tree and diagnostics that lie within the source", (_, texts) => {
  fc.assert(fc.property(texts, checkModule), RUNS);
});

test("so does every beginning of a program, as it is typed", () => {
  expect(validModule(PROGRAM).declarations).toHaveLength(6);
  for (let length = 0; length <= PROGRAM.length; length++) checkModule(PROGRAM.slice(0, length));
});

test("so does any text read as a type", () => {
  const types = fc.oneof(soup, mutationOf(["(a, [M.T[b]]) -> {c: int = 1 | r} ! {IO @limit=1}"]));
  const checkType = (text) => {
    const { type, diagnostics } = parseType(new Source("type", text));
    checkResult(type, diagnostics);
  };
  fc.assert(fc.property(types, checkType), RUNS);
});

test("any text survives being written as a string", () => {
  const roundTrip = (text) => {
    const written = JSON.stringify(text).replaceAll("$", "\\$");
    expect(validModule(`let s = ${written}`).declarations[0].value.value).toBe(text);
  };
  fc.assert(fc.property(fc.oneof(fc.string({ unit: "binary" }), soup), roundTrip), RUNS);
});
