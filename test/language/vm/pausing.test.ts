/** Work that is done in pieces gives what it would give at once, and work in a loop stays linear. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { TEXT_PIECE } from "../../../src/language/vm/text-index.js";
import { listElements } from "../../../src/language/vm/values.js";
import { check, finish, start, turnsBy } from "./harness.js";

const LIBRARY = `
import std/bytes as B
import std/json (decode, encode, fromJson, toJson, Json)
import std/list (drop, foldl, length, map, nth, range, sum, take)
import std/string as S
`;

/** A function that calls `main` with its arguments. The clock ends a turn at every third look. */
function compile(source) {
  const main = check(LIBRARY + source).globals.get("main");
  return (...args) => {
    let time = 0;
    const { machine } = start("func main() = 0", { turns: turnsBy(() => (time += 4)) });
    return finish(machine.start(main, [], args));
  };
}

function stepsOf(source) {
  const { machine, fiber } = start(LIBRARY + source);
  return { value: finish(fiber), steps: machine.meter.steps };
}

const SEEDED = { seed: 12, numRuns: 25 };

/** Texts with some of `units` on both sides of the end of their first piece. */
function acrossPieces(...units) {
  const around = fc.string({ unit: fc.constantFrom(...units), minLength: 8, maxLength: 16 });
  return fc
    .tuple(fc.constantFrom("x", " ", "😀x"), fc.nat(8), around)
    .map(([fill, short, rest]) => "".padEnd(TEXT_PIECE - short - 1, fill).toWellFormed() + rest);
}

describe("a long string", () => {
  test("changes its case as a whole", () => {
    const both = compile("func main(s: string) = [S.toLower(s), S.toUpper(s)]");
    const property = fc.property(acrossPieces("Σ", "Σ", "a", ".", " ", "ß", "𐐀"), (text) => {
      const [lower, upper] = listElements(both(text));
      expect(lower === text.toLowerCase() && upper === text.toUpperCase()).toBe(true);
    });
    fc.assert(property, { ...SEEDED, numRuns: 100 });
  });

  test("returns from JSON and from bytes", () => {
    const returns = compile(`func main(s: string, quoted: string) = {
      let j = JObject([{key: s, value: JString(s)}, {key: "b", value: JString(s)}]);
      encode(JString(s)) == quoted && show([s]) == "[\${quoted}]"
        && decode(encode(j)) == Ok(j) && B.toString(B.fromString(s)) == s
    }`);
    const texts = acrossPieces('"', "\\", "\n", "\u0001", "é", "😀");
    fc.assert(
      fc.property(texts, (text) => returns(text, JSON.stringify(text))),
      SEEDED,
    );
  });

  test("has its mistake placed in JSON", () => {
    const problem = compile("func main(s: string) = show(decode(s))");
    const text = `[${"\n".repeat(TEXT_PIECE + 1)}"${"😀".repeat(TEXT_PIECE)}\\q"]`;
    expect(problem(text)).toContain(
      `line ${TEXT_PIECE + 2}, column ${TEXT_PIECE + 2}: unknown escape`,
    );
  });

  test("is searched across its pieces", () => {
    const search = compile(
      "func main(s: string, p: string) = [S.find(s, p), length(S.split(s, p))]",
    );
    const property = fc.property(
      acrossPieces("a", "b", "😀"),
      fc.constantFrom(3, 9, 300),
      (text, size) => {
        const part = [...text].slice(-size - 2, -2).join("");
        const position = [...text.slice(0, text.indexOf(part))].length;
        expect(listElements(search(text, part))).toEqual([position, text.split(part).length]);
      },
    );
    fc.assert(property, SEEDED);
  });

  test("has parts that are indexed by code point", () => {
    const inner = compile(`func main(s: string, from: int, at: int) = {
      let part = S.trim(S.substring(s, from, S.length(s) - 1));
      let last = S.length(part) - 1;
      [S.charAt(part, last - at), S.substring(part, last - at, last), show(last)]
    }`);
    const property = fc.property(
      acrossPieces("a", "😀"),
      fc.nat(99),
      fc.nat(6),
      (text, from, at) => {
        const part = [...[...text].slice(from, -1).join("").trim()];
        const expected = [part.at(-1 - at), part.slice(-1 - at, -1).join(""), `${part.length - 1}`];
        expect(listElements(inner(text, from, at))).toEqual(expected);
      },
    );
    fc.assert(property, SEEDED);
  });

  test("has the right length when `++` joins the halves of a pair", () => {
    const lengths = compile(`func main(s: string, high: string, low: string) =
      map(S.length, [s, s ++ high, s ++ high ++ low, (s ++ high) ++ low, high ++ (low ++ s)])`);
    expect(listElements(lengths("😀".repeat(99), "\ud83d", "\ude00"))).toEqual([
      99, 100, 100, 100, 100,
    ]);
  });
});

describe("ten times the work takes about ten times the steps", () => {
  const peel = (rest) => `func peel(s: string, n: int) -> int = {
      let at = S.find(s, "\\n");
      if at < 0 then n else peel(${rest}, n + 1)
    }
    func main() = peel(S.repeat("a line with 😀\\n", N) ++ "end", 0)`;
  const build = (empty, size, longer) =>
    `func main() = foldl(\\acc i. if ${size}(acc) >= 0 then ${longer} else acc, ${empty}, range(0, N)) |> ${size}`;

  test.each([
    ["peeling lines", peel("S.substring(s, at + 1, S.length(s))")],
    ["peeling and trimming", peel("S.trim(S.substring(s, at, S.length(s)))")],
    ["appending to a string", build('""', "S.length", 'acc ++ "😀"')],
    ["prepending to a string", build('""', "S.length", '"😀" ++ acc')],
    ["appending to a list", build("[]", "length", "acc ++ [i]")],
    [
      "a queue",
      "func main() = foldl(\\q i. drop(1, q) ++ [i], range(0, N), range(0, N)) |> length",
    ],
  ])("%s", (_name, source) => {
    const [small, large] = [2000, 20_000].map((size) => stepsOf(source.replace(/\bN\b/g, size)));
    expect([small.value, large.value]).toEqual([2000, 20_000]);
    expect(large.steps).toBeLessThan(12 * small.steps);
  });
});

test("lists that share an array never see each other's elements", () => {
  const holds = compile(`func main(n: int) = {
    let base = range(0, n) ++ [n];
    let a = base ++ [-1];
    let b = base ++ [-2];
    let c = drop(1, a) ++ take(2, a);
    base == range(0, n + 1) && sum(a) == sum(base) - 1 && sum(b) == sum(base) - 2
      && nth(c, n) == Some(-1) && drop(n + 1, c) == [0, 1] && nth(base, n + 1) == None
      && length(7 :: c) == n + 4 && length(base ++ base) == 2 * n + 2
  }`);
  expect([3, 31, 32, 2048, 5000].map((size) => holds(size))).toEqual(Array(5).fill(true));
});

test("typed JSON is read and written across turns", () => {
  const returns = compile(`type Row = {id: int, tags: [string], next: Option[(int, bool)]}
    func main(n: int) = {
      let rows: [Row] = map(\\i. {id: i, tags: [show(i)], next: Some((i, true))}, range(0, n));
      fromJson[[Row]](toJson(rows)) == Ok(rows)
    }`);
  expect(returns(2000)).toBe(true);
});
