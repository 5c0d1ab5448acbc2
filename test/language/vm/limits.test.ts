import { describe, expect, test } from "vitest";
import { finish, run, start } from "./harness.js";

const LIBRARY = `
import std/bytes as B
import std/json (encode, decode, Json)
import std/list (range, length, map, foldl, reverse)
import std/map as M
import std/result (isOk)
import std/string as S
type Tree = Leaf | Fork(Tree, Tree)
func doubled(n: int, t: Tree) -> Tree = if n == 0 then t else doubled(n - 1, Fork(t, t))
func times[a](n: int, f: (a) -> a, x: a) -> a = if n == 0 then x else times(n - 1, f, f(x))
func depth(n: int) -> int = if n == 1 then 1 else 1 + depth(n - 1)
`;

const script = (body) => `${LIBRARY}\nfunc main() = ${body}`;

function exceeds(limit) {
  return expect.objectContaining({
    code: "LimitExceeded",
    message: expect.stringMatching(`^${limit} limit exceeded`),
  });
}

describe("steps", () => {
  test("a run may take exactly its limit", () => {
    const text = script("times(10000, \\x. x + 1, 0)");
    const { machine, fiber } = start(text);
    finish(fiber);
    const { steps } = machine.meter;
    expect(steps).toBeGreaterThanOrEqual(20_000);
    expect(run(text, { maxSteps: steps })).toBe(10_000);
    expect(() => run(text, { maxSteps: steps - 1 })).toThrow(exceeds("step"));
  });

  test.each([
    "doubled(60, Leaf) == doubled(60, Leaf)",
    "show(doubled(60, Leaf))",
    "M.member(M.fromList([(doubled(60, Leaf), 1)]), doubled(60, Leaf))",
    "encode(times(60, \\j. JArray([j, j]), JNull))",
    "range(0, 1000000)",
    'let s = S.repeat("a", 1000000) in times(100, \\_. S.contains(s, "b"), false)',
    "let xs = range(0, 10000) in times(100, \\_. length(xs), 0)",
  ])("natives are charged: %s", (body) => {
    expect(() => run(script(body), { maxSteps: 100_000 })).toThrow(exceeds("step"));
  });

  test("poll can end a native that doesn't yield", () => {
    let polls = 0;
    const poll = () => {
      if (++polls === 10) throw new Error("out of time");
    };
    expect(() => run(script("show(doubled(60, Leaf))"), { poll })).toThrow("out of time");
  });
});

describe("call depth", () => {
  test("is exactly a million frames", () => {
    expect(run(script("depth(1000000)"))).toBe(1_000_000);
    expect(() => run(script("depth(1000001)"))).toThrow(exceeds("call depth"));
  });
});

describe("memory", () => {
  const limit = { memoryMb: 8 };

  test.each([
    "range(0, 9007199254740991)",
    'S.repeat("ab", 9007199254740991)',
    'times(60, \\s. s ++ s, "a")',
    'times(60, \\s. "${s}${s}", "a")',
    'times(10000000, \\s. s ++ "a", "")',
    "times(60, \\xs. xs ++ xs, [1])",
    "times(1000000, \\xs. 1 :: xs, [])",
    "times(1000000, \\f. \\x. f(x), \\x. x + 1)",
    "times(1000000, \\m. M.insert(m, M.size(m), ()), M.empty())",
    "depth(900000)",
    "show(doubled(60, Leaf))",
    "encode(times(60, \\j. JArray([j, j]), JNull))",
    'S.join(S.repeat("a", 100000), map(show, range(0, 1000)))',
    'S.replace(S.repeat("a", 10000), "a", S.repeat("b", 10000))',
    'S.chars(S.repeat("a", 1000000))',
    'S.split(S.repeat(",", 1000000), ",")',
    'decode("[" ++ S.repeat("1,", 500000) ++ "1]")',
    'let s = S.repeat("a", 100000) in map(\\_. B.fromString(s), range(0, 1000))',
    'let s = S.repeat("a", 100000) in map(\\i. S.toUpper(s ++ show(i)), range(0, 1000))',
    'let s = S.repeat("a", 100000) in map(\\i. let t = s ++ show(i) in (t, S.length(t)), range(0, 1000))',
  ])("refuses %s", (body) => {
    expect(() => run(script(body), limit)).toThrow(exceeds("memory"));
  });

  test("counts what is held at once", () => {
    expect(run(script("length(range(0, 160000))"), limit)).toBe(160_000);
    expect(() => run(script("length(range(0, 180000))"), limit)).toThrow(exceeds("memory"));
  });

  test.each([
    ["garbage", "times(30, \\n. n + length(range(0, 120000)), 0) > 0"],
    ["a dropped result", "{ let _ = range(0, 120000); length(range(0, 120000)) > 0 }"],
    ["a shared list", "let xs = range(0, 50000) in times(9, reverse, map(\\_. xs, xs)) != []"],
    [
      "a shared string",
      'let s = S.repeat("a", 1000000) in times(99, reverse, map(\\_. s, range(0, 9999))) != []',
    ],
    ["text built piece by piece", 'S.length(times(500000, \\s. s ++ "ab", "")) > 0'],
  ])("allows %s", (_name, body) => {
    expect(run(script(body), limit)).toBe(true);
  });

  test("counts top-level values", () => {
    const text = `${LIBRARY}
      let a = range(0, 120000)
      let b = range(0, 120000)
      func main() = length(a) + length(b)`;
    expect(() => run(text, limit)).toThrow(exceeds("memory"));
  });

  test("a tail loop holds nothing", () => {
    expect(run(script("times(2000000, \\p. {n: p.n + 1}, {n: 0}).n"), { memoryMb: 0.1 })).toBe(2e6);
  });

  test("the engine's longest string is a limit too", () => {
    const text = script('times(60, \\s. s ++ s, "a")');
    expect(() => run(text, { memoryMb: 100_000 })).toThrow(exceeds("memory"));
  });

  test("generic code can't multiply without end", () => {
    const text = `
      func grow[a](x: a, n: int) -> string = if n < 0 then show(x) else grow([x], n)
      func main() = grow(1, 0)`;
    expect(() => run(text)).toThrow(exceeds("memory"));
  });
});

describe("JSON nesting", () => {
  test.each([
    (n) => `isOk(decode(S.repeat("[", ${n}) ++ S.repeat("]", ${n})))`,
    (n) => `encode(times(${n}, \\j. JArray([j]), JNull)) != ""`,
  ])("is exactly 1,000 levels", (body) => {
    expect(run(script(body(1000)))).toBe(true);
    expect(() => run(script(body(1001)))).toThrow(exceeds("JSON nesting"));
  });
});

describe("large programs", () => {
  test("lambdas may capture only so many variables", () => {
    const names = Array.from({ length: 3000 }, (_, n) => `v${n}`);
    const bindings = names.map((name) => `let ${name} = depth(1);`).join("");
    const lambdas = `${"\\a. ".repeat(400)} [${names.join()}]`;
    expect(() => run(script(`{ ${bindings} let f = ${lambdas}; 1 }`))).toThrow(
      "functions capture more than",
    );
  });

  const numbers = (count) => Array.from({ length: count }, (_, index) => index);

  test("a list of 150,000 computed elements", () => {
    const elements = numbers(150_000).map((n) => `x + ${n}`);
    expect(run(script(`let x = 1 in foldl(\\_ n. n, 0, [${elements.join(",")}])`))).toBe(150_000);
  });

  test("a block of 100,000 statements", () => {
    const statements = numbers(100_000).map(() => "let x = x + 1;");
    expect(run(`func main() { let x = 0; ${statements.join("\n")} x }`)).toBe(100_000);
  });

  test.each([
    ["+", `x${" + x".repeat(1400)}`, 1401],
    ["&&", `x > 0${" && x > 0".repeat(1400)}`, true],
    ["calls", `x${" |> f".repeat(700)}`, 701],
    ["else if", `${"if x == 0 then 0 else ".repeat(450)}x`, 1],
  ])("a deep chain of %s", (_name, chain, result) => {
    expect(run(`func f(n: int) -> int = n + 1\nfunc main() { let x = 1; ${chain} }`)).toBe(result);
  });
});
