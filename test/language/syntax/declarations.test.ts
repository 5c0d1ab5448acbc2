import { expect, test } from "vitest";
import { Source, spanText } from "../../../src/support/source.js";
import { parseType } from "../../../src/language/syntax/index.js";
import { bodyOf, show, showResult, showType, typeOf, validModule } from "./tree.js";

const declarations = (text) => validModule(text).declarations;

test.each([
  ["Map[string, [M.Tree[a]]]", "Map<string, [M.Tree<a>]>"],
  ["a -> b -> c", "<(a) -> <(b) -> c>>"],
  ["(a -> b) -> c", "<(<(a) -> b>) -> c>"],
  ["((a, b)) -> ()", "<(tuple(a, b)) -> tuple()>"],
  ["() -> int ! {}", "<() -> int !{}>"],
  ["(a, b) -> c ! {IO | e}", "<(a, b) -> c !{IO, e}>"],
  [
    "a -> b ! {AI[mode=replay-only] @limit=3 @min=1, e}",
    "<(a) -> b !{AI[mode=replay-only]@limit=3@min=1, e}>",
  ],
  ["{type: int = -1, b: [a] = [] | r}", "{type: int = (- 1), b: [a] = [] | r}"],
  ["{a: int, ...}", "{a: int | ...}"],
  ["Tool[! {IO}]", "Tool<!{IO}>"],
])("the type %s", (text, tree) => expect(typeOf(text)).toBe(tree));

test.each(["", "int int", "(int", "->"])("%j is not a type", (text) => {
  expect(parseType(new Source("type", text)).diagnostics).toHaveLength(1);
});

test.each([
  ["-> (int) -> int ! {IO}", " -> <(int) -> int !{IO}>"],
  ["-> ((int) -> int) ! {IO}", " -> <(int) -> int> !{IO}"],
  ["-> ((int) -> int ! {FS}) ! {IO}", " -> <(int) -> int !{FS}> !{IO}"],
  ["-> (int) -> int ! {FS} ! {IO}", " -> <(int) -> int !{FS}> !{IO}"],
])("effects go to the nearest arrow in %s", (text, tree) => {
  expect(showResult(declarations(`func f() ${text} = g`)[0])).toBe(tree);
});

test.each([
  ["func f() {}", "{}"],
  ["func f() -> () = {}", "{}"],
  ["func f() -> Options = {}", "record()"],
  ["func f() -> {a: int} { {a: 1} }", "{record(a: 1)}"],
  ["func f() = { a; b }", "{a; b}"],
  ['test "t" { a }', "{a}"],
])("the body of %s", (text, tree) => expect(bodyOf(text)).toBe(tree));

test("the module line and imports", () => {
  const { name, imports } = validModule(`module shop/my-app -- note
    import std/list as L (
      map,
      length as count,
    )
    func f() = 1
    import ../a/b-c; import ./d ()`);
  expect(name.text).toBe("shop/my-app");
  expect(
    imports.map(({ path, alias, names }) => [
      path.text,
      alias?.text,
      names?.map((each) => [each.name.text, each.alias?.text]),
    ]),
  ).toEqual([
    [
      "std/list",
      "L",
      [
        ["map", undefined],
        ["length", "count"],
      ],
    ],
    ["../a/b-c", undefined, undefined],
    ["./d", undefined, []],
  ]);
});

test("a function with every clause, and an extern", () => {
  const [full, native] = declarations(`@route("GET", "/x") @raw
    export pure func f[a, b](x: a, y) -> b requires { p, q } ensures { result }
      tests [(1, 2), ((1, 2), 3), (1, 2, 3), ((), 4)] { x }
    export extern func g[a](x: a) -> a ! {IO}`);
  expect(full).toMatchObject({
    exported: true,
    pure: true,
    typeParameters: [{ text: "a" }, { text: "b" }],
  });
  expect([...full.requires, ...full.ensures].map(show)).toEqual(["p", "q", "result"]);
  expect(full.examples.map(({ input, expected }) => `${show(input)} ${show(expected)}`)).toEqual([
    "1 2",
    "tuple(1, 2) 3",
    "tuple(1, 2) 3",
    "tuple() 4",
  ]);
  expect(native).toMatchObject({
    name: { text: "g" },
    exported: true,
    pure: false,
    body: undefined,
  });
});

test.each([
  ["A | B(int) deriving (Eq, Ord)", "A() B(int)"],
  ["\n  | Due(days: int, type: [a])", "Due(days int,type [a])"],
  ["Wrap(a)", "Wrap(a)"],
  ["Other", "= Other"],
  ["Option[a] -> a", "= <(Option<a>) -> a>"],
])("type T = %j", (text, tree) => {
  const { definition } = declarations(`type T[a] = ${text}`)[0];
  const field = ({ name, type }) => `${name?.text ?? ""} ${showType(type)}`.trim();
  const constructors = definition.constructors?.map(
    ({ name, fields }) => `${name.text}(${fields.map(field)})`,
  );
  expect(constructors?.join(" ") ?? `= ${showType(definition.type)}`).toBe(tree);
});

test("a body after `=` ends at the next declaration, however the file is indented", () => {
  for (const indent of ["", "    "]) {
    const text =
      "func f() =\n  let x = 1;\n  x;\nlet a = 2;\nfunc g() = a\ntype T = int\npure func h() = 1";
    const kinds = declarations(text.replace(/^/gm, indent)).map(({ kind }) => kind);
    expect(kinds).toEqual(["function", "let", "function", "type", "function"]);
  }
});

test("doc comments belong to what is directly below them", () => {
  const { declarations, comments } = validModule(`--- Detached.

    --- Finds an order.
    ---
    --- Slowly.
    -- Private.
    @raw
    export func f(
      --- The id.
      id: int, --- Trailing.
      other: int
    ) = 1
    ------
    type T =
      --- First.
      | A({
        --- A field.
        a: int })
      | B`);
  const [f, type] = declarations;
  const [a, b] = type.definition.constructors;
  expect(
    [f, ...f.parameters, type, a, a.fields[0].type.fields[0], b].map(({ doc }) => doc),
  ).toEqual([
    "Finds an order.\n\nSlowly.",
    "The id.",
    undefined,
    undefined,
    "First.",
    "A field.",
    undefined,
  ]);
  expect(comments).toHaveLength(10);
  expect(spanText(comments[4])).toBe("-- Private.");
});
