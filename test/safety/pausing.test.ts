import { expect, test } from "vitest";
import { Turns } from "../../src/support/work.js";
import { Engine } from "../../src/runtime/engine.js";
import { Executable, Machine } from "../../src/language/vm/index.js";

const engine = new Engine({ env: {}, warn: () => {} });
const IMPORTS = `
  import std/bytes (fromBase64, fromString, toString)
  import std/json (decode, encode, toJson)
  import std/list (drop, length, map, range, reverse, take)
  import std/map as M
  import std/string as S`;
const COUNT = 30_000;

/** Every turn is over as soon as the clock is read. Gives the value and the yields after `input`. */
function runInShortTurns(input: string, work: string, memoryMb = 256, declarations = "") {
  const source = `${IMPORTS}\n${declarations}\nfunc main() ! {IO} { let x = ${input}; print(""); ${work} }`;
  const { program, diagnostics } = engine.compile({ source });
  expect(diagnostics).toEqual([]);
  const { global, typeArguments } = program!.entry();
  const turns = { isOver: () => true, next: async () => {} };
  const options = { maxMemoryBytes: memoryMb * 2 ** 20, turns };
  const fiber = new Machine(new Executable({ contracts: false }), options).start(
    global,
    typeArguments,
    [null],
  );
  for (let yields = 0; ;) {
    const outcome = fiber.run();
    if (outcome.kind === "done") return { value: outcome.value, yields };
    yields = outcome.kind === "yield" ? yields + 1 : 0;
    if (outcome.kind === "operation") fiber.resume(null);
  }
}

const numbers = Array.from({ length: COUNT }, (_, n) => n);
const LIST = `range(0, ${COUNT})`;
const MAP = `M.fromList(map(\\n. (n, n), ${LIST}))`;
const TEXT = `S.repeat("a😀\\n", ${COUNT})`;
const LONG_KEYS = `(M.fromList(map(\\n. (${LIST} ++ [n], n), [0, 1, 2, 3])), ${LIST} ++ [2])`;
const withKey = (work: string) => `match x { (m, key) => ${work} }`;
const FIRST = (list: string) => `match ${list} { first :: _ => show(first), [] => "" }`;

test.each([
  ["0", FIRST(LIST), "0"],
  [LIST, "length(x)", COUNT],
  [LIST, FIRST("reverse(x)"), `${COUNT - 1}`],
  [LIST, FIRST(`drop(${COUNT - 2}, x)`), `${COUNT - 2}`],
  [LIST, `show(drop(${COUNT - 3}, take(${COUNT - 1}, x)))`, `[${COUNT - 3}, ${COUNT - 2}]`],
  [LIST, "show(x ++ [7])", `[${[...numbers, 7].join(", ")}]`],
  [`(${LIST} ++ [1], ${LIST} ++ [2])`, "match x { (a, b) => a == b }", false],
  [`(${MAP}, ${MAP})`, "match x { (a, b) => a == b }", true],
  [MAP, "show(x)", `Map{${numbers.map((n) => `${n}: ${n}`).join(", ")}}`],
  [MAP, FIRST("M.keys(x)"), "0"],
  [LONG_KEYS, withKey("show(M.lookup(m, key))"), "Some(2)"],
  [LONG_KEYS, withKey("M.member(m, key)"), true],
  [LONG_KEYS, withKey("show(M.values(M.insert(m, key, 9)))"), "[0, 1, 9, 3]"],
  [LONG_KEYS, withKey("show(M.values(M.remove(m, key)))"), "[0, 1, 3]"],
  [
    `S.repeat("YWJj\\r\\n", ${COUNT}) ++ "YQ=\\n="`,
    'match fromBase64(x) { Some(b) => toString(b), None => "" }',
    `${"abc".repeat(COUNT)}a`,
  ],
  [
    `S.repeat("YWJj", ${COUNT}) ++ "YQ==" ++ S.repeat("\\n", 9000) ++ "YWJj"`,
    "show(fromBase64(x))",
    "None",
  ],
  [`fromString(S.repeat("a", ${10 * COUNT}))`, "show(x)", `<bytes:${"61".repeat(10 * COUNT)}>`],
  [TEXT, 'S.join("", S.chars(x))', "a😀\n".repeat(COUNT)],
  [TEXT, 'S.join("-", S.split(x, "\\n"))', "a😀-".repeat(COUNT)],
  [TEXT, "S.lines(x) == S.words(x)", true],
  [TEXT, 'S.replace(x, "a", "bb")', "bb😀\n".repeat(COUNT)],
  [`toJson(${LIST})`, "encode(x)", JSON.stringify(numbers)],
  [`encode(toJson(${LIST}))`, "match decode(x) { Ok(j) => encode(j) == x, Err(_) => false }", true],
])("%#: a long native pauses, and goes on where it was", (input, work, expected) => {
  const { value, yields } = runInShortTurns(input, work);
  expect(value).toBe(expected);
  expect(yields).toBeGreaterThan(10);
});

test("a heap is measured to the same verdict over many turns", () => {
  const holding = (cells: number) =>
    runInShortTurns(
      `range(0, ${cells})`,
      `length(map(\\n. length(range(0, 100000)), range(0, 9))) + length(x)`,
      32,
    );
  expect(holding(500_000).value).toBe(500_009);
  expect(() => holding(690_000)).toThrow("memory limit exceeded");
});

test("however many runs wait, each round of the event loop wakes one, in order", async () => {
  const turns = new Turns();
  const events: string[] = [];
  const waits = ["a", "b", "c"].map(async (name) => {
    await turns.next();
    events.push(name);
    setImmediate(() => events.push("loop"));
  });
  await Promise.all(waits);
  expect(events.slice(0, 4)).toEqual(["a", "b", "loop", "c"]);
});

test.each([
  ["a block", `{ ${"let y = n * n; ".repeat(1000)} y }`],
  ["a constant", `{ let table = [${"(1, 2), ".repeat(1000)}]; 9 }`],
  [
    "a match",
    `match n { ${numbers
      .slice(4, 1000)
      .map((n) => `${n} => 0,`)
      .join("")} _ => 9 }`,
  ],
  ["a lambda that is never called", `{ let f = \\m. [${"m * n, ".repeat(10_000)}]; 9 }`],
])("compiling %s pauses, and goes on where it was", (_, body) => {
  const { value, yields } = runInShortTurns("3", "long(x)", 256, `func long(n: int) = ${body}`);
  expect(value).toBe(9);
  expect(yields).toBeGreaterThan(10);
});
