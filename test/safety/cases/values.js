// Scripts that do one thing to a value as large as the limit allows. See `../cases.js`.
const PRELUDE = `
import std/ai (generate, user)
import std/bytes as B
import std/clock (sleep)
import std/json (Json, decode, encode, fromJson, toJson)
import std/list (foldl, length, map, range)
import std/map as M (Map)
import std/par (parMap)
import std/prompt as P
import std/result (isOk, unwrap)
import std/string as S
`;

const MEMORY = /^LimitExceeded: memory limit/;
const TIME = /^LimitExceeded: time/;
const NUMBER = /^\d+$/;

/** V8 hashes a longer string by its length alone. */
const LONG_KEY = 16_400;

export function cases(memoryMb) {
  const script = (ends, body, { effects = "", declarations = "", ...rest } = {}) => ({
    ends,
    source: `${PRELUDE}\n${declarations}\nfunc main() ! {${effects}} { ${body} }`,
    ...rest,
  });
  /** A string that takes this share of the limit. */
  const text = (unit, share) =>
    `S.repeat(${JSON.stringify(unit)}, ${Math.floor((memoryMb * 500_000 * share) / unit.length)})`;
  const rows = memoryMb * 2000;
  const keys = memoryMb * 14;
  const longKeys = `map(\\i. S.repeat("k", ${LONG_KEY}) ++ show(10000 + i), range(0, ${keys}))`;
  const longKeyed = `JObject(map(\\key. {key: key, value: JNull}, ${longKeys}))`;
  const calls = memoryMb * 75;
  const ending = (effects, operation) =>
    script(
      /^ScriptError: division/,
      `parMap(${calls}, \\n. if n == ${calls - 1} then 1 / (n - n) else { let _ = ${operation}; 0 }, range(0, ${calls}))`,
      { effects },
    );

  return {
    "upper case": script(NUMBER, `S.length(S.toUpper(${text("ßΐ", 0.25)}))`),
    "lower case": script(NUMBER, `S.length(S.toLower(${text("Σ.İ", 0.4)}))`),
    "counting code points": script(NUMBER, `S.length(${text("😀", 0.95)})`),
    "a search that nearly matches": script(
      /^-1$/,
      `S.find(${text("a", 0.6)}, ${text("a", 0.05)} ++ "b")`,
    ),
    "comparing strings": script(
      /^-1$/,
      `S.compare(${text("€", 0.45)} ++ "a", ${text("€", 0.45)} ++ "b")`,
    ),
    trimming: script(/^1$/, `S.length(S.trim(${text("\u2003", 0.9)} ++ "a"))`),
    "one long word": script(/^1$/, `length(S.words(${text("€", 0.9)}))`),
    "a long number": script(/^None$/, `show(S.stringToFloat(${text("1", 0.9)} ++ "x"))`),
    "a long number in JSON": script(/^true$/, `isOk(decode("0." ++ ${text("1", 0.45)}))`),
    "UTF-8": script(NUMBER, `S.length(B.toString(B.fromString(${text("€", 0.25)})))`),
    "a string of escapes in JSON": script(
      NUMBER,
      `S.length(encode(unwrap(decode("\\"" ++ ${text("\\n", 0.35)} ++ "\\""))))`,
    ),
    "a mistake far into JSON": script(/^false$/, `isOk(decode(${text("\n", 0.9)} ++ "x"))`),
    "showing a string": script(NUMBER, `S.length(show([${text("\u0001", 0.12)}]))`),
    "peeling lines": script(NUMBER, `peel(${text("a line with 😀\n", 0.1)}, 0)`, {
      declarations: `func peel(s: string, n: int) -> int = {
        let at = S.find(s, "\\n");
        if at < 0 then n else peel(S.substring(s, at + 1, S.length(s)), n + 1)
      }`,
    }),
    "lengths of equal results of ++": script(
      /^200$/,
      `let s = ${text("a", 0.01)}; length(map(\\i. { let t = s ++ "x"; (S.length(s) + S.length(t), t) }, range(0, 200)))`,
    ),
    "appending to a list": script(MEMORY, "grow([1])", {
      declarations: "func grow(xs: [int]) -> int = grow(xs ++ [length(xs)])",
    }),
    "endless queue": script(TIME, "serve(range(0, 1000))", {
      limits: { timeoutMs: 400 },
      declarations:
        "func serve(q: [int]) -> int = match q { x :: rest => serve(rest ++ [x]), [] => 0 }",
    }),
    "records to and from JSON": script(
      /^true$/,
      `isOk(fromJson[[{id: int}]](toJson(map(\\n. {id: n}, range(0, ${rows / 2})))))`,
    ),
    "records from and to the host": {
      ends: /^\d+ elements$/,
      source: "func main(rows: [{id: int, tags: [string]}]) = rows",
      prepare: () => ({
        run: { args: [Array.from({ length: rows }, (_, id) => ({ id, tags: ["a"] }))] },
      }),
    },
    "long keys from JSON": script(/^true$/, `isOk(fromJson[Map[string, Json]](${longKeyed}))`),
    "long keys to the host": script(/^\[object Object\]$/, longKeyed),
    "long keys of a map to the host": script(
      /^\[object Map\]$/,
      `M.fromList(map(\\key. (key, 1), ${longKeys}))`,
    ),
    "long keys in a template": script(
      /^true$/,
      `isOk(P.render(P.Jinja2, "{{ x | length }}", {x: ${longKeyed}}))`,
    ),
    "ending with many calls in flight": ending(
      "AI",
      'generate({model: "echo/never", messages: [user("a")]})',
    ),
    "ending with many sleepers": ending("Clock", "sleep(60000)"),
  };
}
