// Scripts that behave as badly as they can. `ends` is how each has to end.
const PRELUDE = `
import std/ai (AIError, call, callJsonResult, generate, user)
import std/bytes as B
import std/json (Json, decode, encode, fromJson, schemaOf, toJson)
import std/list (foldl, length, map, range, reverse, sortBy)
import std/map as M (Map)
import std/par (parMap)
import std/string as S

type Tree = Leaf | Fork(Tree, Tree)
func shared(n: int) -> Tree = if n == 0 then Leaf else { let t = shared(n - 1); Fork(t, t) }
func sharedJson(n: int) -> Json = if n == 0 then JNull else { let j = sharedJson(n - 1); JArray([j, j]) }
func copies[a](n: int, x: a) -> [a] = map(\\i. x, range(0, n))
func spin(n: int) -> int = if n == 0 then 0 else spin(n - 1)
func unanswered(text: string) ! {AI} = generate({model: "echo/never", messages: [user(text)]})
func problem[a](result: Result[a, AIError]) -> string =
  match result { Ok(_) => "accepted", Err(e) => e.message }
`;

const MEMORY = /^LimitExceeded: memory limit/;
const TIME = /^LimitExceeded: time/;
const NESTING = /^LimitExceeded: JSON nesting limit/;
const BRIEFLY = { limits: { timeoutMs: 400 } };

const list = (count, write, separator = ",") =>
  Array.from({ length: count }, (_, n) => write(n)).join(separator);

/** The default of `D40` has 2^40 leaves. */
const DOUBLING_DEFAULTS = `type D0 = {a: int = 7}
${list(40, (n) => `type D${n + 1} = {a: D${n} = {}, b: D${n} = {}}`, "\n")}
func leaf(d: D40) -> int = d${".a.b".repeat(20)}.a`;

/** The sizes follow the memory limit, so that each case comes near it. */
export function cases(memoryMb) {
  const cells = memoryMb * 4000;
  const characters = memoryMb * 100_000;
  const script = (ends, body, { effects = "", imports = "", declarations = "", ...rest } = {}) => ({
    ends,
    source: `${imports}${PRELUDE}\n${declarations}\nfunc main() ! {${effects}} { ${body} }`,
    ...rest,
  });
  const asking = (ends, body, rest) => script(ends, body, { effects: "AI", ...rest });
  const text = (unit, share = 1) =>
    `S.repeat(${JSON.stringify(unit)}, ${Math.floor((characters * share) / unit.length)})`;
  const NUMBER = /^\d+$/;

  return {
    "busy loop": script(TIME, "spin(-1)", BRIEFLY),
    "many busy runs": script(TIME, "spin(-1)", { ...BRIEFLY, runs: 200 }),
    "many busy branches": script(TIME, "parMap(5000, \\n. spin(-1), range(0, 5000))", BRIEFLY),
    "endless branching": script(MEMORY, "fork(0)", {
      declarations: "func fork(n: int) -> int = length(parMap(2, fork, [n, n]))",
    }),
    "endless recursion": script(/^LimitExceeded: (call depth|memory)/, "down(0)", {
      declarations: "func down(n: int) -> int = 1 + down(n + 1)",
    }),
    "growing list": script(MEMORY, "grow([1])", {
      declarations: "func grow(xs: [int]) -> int = grow(1 :: xs)",
    }),
    "doubling list": script(MEMORY, "grow([1])", {
      declarations: "func grow(xs: [int]) -> int = grow(xs ++ xs)",
    }),
    "doubling string": script(MEMORY, 'grow("é€")', {
      declarations: "func grow(s: string) -> int = grow(s ++ s)",
    }),
    "growing string": script(MEMORY, 'grow("")', {
      declarations: 'func grow(s: string) -> int = grow(s ++ "abcdefgh")',
    }),
    "growing string, with each stage kept": script(MEMORY, 'grow("", [])', {
      declarations: 'func grow(s: string, kept: [string]) -> int = grow(s ++ "a", s :: kept)',
    }),
    "endless range": script(MEMORY, "length(range(0, 9000000000000000))"),
    "paused natives in branches": script(
      MEMORY,
      `length(parMap(500, \\n. range(0, ${cells}), range(0, 500)))`,
    ),
    "long lists": script(NUMBER, `let xs = range(0, ${cells}); length(reverse(xs) ++ xs)`),
    "much garbage": script(
      NUMBER,
      `let xs = range(0, ${2 * cells}); foldl(\\n i. n + length(range(0, ${cells})), 0, range(0, 8)) + length(xs)`,
    ),
    sorting: script(NUMBER, `length(sortBy(\\a b. b - a, range(0, ${cells / 2})))`),
    splitting: script(
      NUMBER,
      `let s = ${text("a ", 0.08)}; length(S.split(s, " ")) + length(S.words(s)) + S.length(S.join("", S.chars(s)))`,
    ),
    "long strings": script(NUMBER, `S.length(S.toUpper(${text("aß😀")}))`),
    "long bytes": script(NUMBER, `S.length(B.toBase64(B.fromString(${text("aé")})))`),
    "repetitive search": script(
      /^false$/,
      `S.contains(${text("a")}, "b" ++ S.repeat("a", 240)) || S.contains(${text("a")}, S.repeat("a", 120) ++ "b" ++ S.repeat("a", 120))`,
    ),
    "equal copies of a string": script(TIME, `both(${text("ab")}, ${text("abab")})`, {
      ...BRIEFLY,
      declarations:
        "func both(a: string, b: string) -> int = if S.length(a) + S.length(b) > 0 then both(a, b) else 0",
    }),
    "equal results of ++, each read": script(
      /^400$/,
      `let s = ${text("a", 0.3)}; length(map(\\i. { let t = s ++ "x"; if S.length(t) > 0 then t else "" }, range(0, 400)))`,
    ),
    "results of ++, each taken for an equal slice": script(
      MEMORY,
      `let s = ${text("a", 0.3)}; let t = S.substring(s, 0, S.length(s) - 400); let _ = S.length(t);
      length(keep(s, t, S.length(t), []))`,
      {
        declarations: `func keep(s: string, t: string, n: int, kept: [string]) -> [string] =
          if n == S.length(s) then kept else {
            let longer = t ++ "a";
            keep(s, longer, S.length(S.substring(s, 0, n + 1)), longer :: kept)
          }`,
      },
    ),
    "long strings, each read and dropped": script(
      /^12$/,
      `length(map(\\i. S.length(S.repeat("€", ${5 * characters} + i)), range(0, 12)))`,
    ),
    "base64 of many lines": script(
      new RegExp(`^${(3 * 3 * characters) / 8}$`),
      `match B.fromBase64(${text("a\n", 3)}) { Some(b) => B.length(b), None => -1 }`,
    ),
    "updates of a wide record": script(MEMORY, `grow({${list(12_000, (n) => `f${n}: 1`)}}, [])`, {
      declarations: "func grow(r, rs) -> int = grow(r, {r | f0: 2} :: rs)",
    }),
    "doubling defaults": script(/^7$/, "(\\(). leaf({}))()", { declarations: DOUBLING_DEFAULTS }),
    "doubling defaults from JSON": script(
      /^7$/,
      "match fromJson[D40](JObject([])) { Ok(d) => leaf(d), Err(_) => -1 }",
      { declarations: DOUBLING_DEFAULTS },
    ),
    "doubling defaults from the host": {
      ends: /^7$/,
      source: `${DOUBLING_DEFAULTS}\nfunc main(d: D40) = leaf(d)`,
      args: [{}],
    },
    "long default, often used": script(
      /^9000$/,
      `let ts: [T] = [${"{},".repeat(9000)}]; length(ts)`,
      {
        declarations: `type T = {a: [int] = [${"1,".repeat(9000)}]}`,
        // Its source has this size whatever the limit.
        prepare: () => ({ compile: { limits: { memoryMb: 32 } } }),
      },
    ),
    "captures in nested lambdas": script(
      /compiling needs more than/,
      `${list(3000, (n) => `let v${n} = spin(0)`, ";")}; let f = ${"\\a. ".repeat(400)} [${list(3000, (n) => `v${n}`)}]; 1`,
    ),
    "shared chain of Some": script(
      NESTING,
      `let j = foldl(\\j i. JObject([{key: "Some", value: j}]), JBool(true), range(0, 20000));
      fromJson[[Option[Json]]](JArray(copies(100000, j)))`,
    ),
    "show of a shared tree": script(MEMORY, "show(shared(80))"),
    "equality of shared trees": script(/^true$/, "shared(80) == shared(80)"),
    "equality of nested shared maps": script(
      TIME,
      "let n = nest(8000, M.fromList(map(\\i. (i, End), range(0, 20000)))); n == n",
      {
        declarations: `type Nest = End | In(Map[int, Nest])
        func nest(n: int, m: Map[int, Nest]) -> Nest = foldl(\\inner i. In(M.insert(m, 0, inner)), End, range(0, n))`,
        ...BRIEFLY,
      },
    ),
    "JSON text": script(
      NUMBER,
      `match decode("[" ++ ${text('{"a":1},', 0.1)} ++ "0]") { Ok(j) => S.length(encode(j)), Err(_) => -1 }`,
    ),
    "typed JSON": script(
      NUMBER,
      `match fromJson[[int]](toJson(range(0, ${cells}))) { Ok(xs) => length(xs), Err(_) => -1 }`,
    ),
    "deep JSON text": script(NESTING, 'decode(S.repeat("[", 1000000))'),
    "encoding shared JSON": script(MEMORY, "encode(sharedJson(80))"),
    "toJson of a shared tree": script(MEMORY, "toJson(shared(80))"),
    "schema of an exponential type": script(MEMORY, "S.length(encode(schemaOf[T40]()))", {
      declarations: `type T0 = int\n${Array.from({ length: 40 }, (_, n) => `type T${n + 1} = {a: T${n}, b: T${n}}`).join("\n")}`,
    }),
    "long result": script(/^\d+ elements$/, `map(\\n. {id: n}, range(0, ${cells}))`),
    "shared tree as the result": script(MEMORY, "shared(80)"),
    "shared string as the result": script(MEMORY, `copies(100000, ${text("a", 0.1)})`),
    "shared string in JSON as the result": script(
      MEMORY,
      `JArray(copies(100000, JString(${text("a", 0.1)})))`,
    ),
    "shared string in a request": asking(
      MEMORY,
      `problem(generate({messages: copies(10000, user(${text("a", 0.1)}))}))`,
    ),
    "shared string in many requests": asking(
      MEMORY,
      `let s = ${text("a", 0.2)}; length(parMap(2000, \\n. unanswered(s), range(0, 2000)))`,
    ),
    "many small requests": asking(
      MEMORY,
      `length(parMap(${cells / 10}, \\n. unanswered("a"), range(0, ${cells / 10})))`,
    ),
    "options that swell when parsed": asking(
      MEMORY,
      `problem(generate({messages: [user("a")], provider_options: "{\\"a\\":[" ++ ${text("{},")} ++ "0]}"}))`,
    ),
    "deep options": asking(
      /nest/,
      `problem(generate({messages: [user("a")], provider_options: S.repeat("{\\"a\\":", 50000) ++ "1" ++ S.repeat("}", 50000)}))`,
    ),
    "blank options": asking(
      /only whole files/,
      'problem(generate({messages: [{role: "user", content: "a", media: [Image({source: "", uri: "a", mime: "", options: S.repeat(" ", 1000000) ++ "x"})]}]}))',
      { imports: "import std/ai (Part)" },
    ),
    "endless output": script(TIME, `flood(${text("a", 0.1)})`, {
      ...BRIEFLY,
      effects: "IO",
      declarations: "func flood(s: string) -> int ! {IO} { println(s); flood(s) }",
    }),
    "chain of effect limits": script(/^LimitExceeded/, "a(0)", {
      effects: "IO",
      ...BRIEFLY,
      declarations: `func a(n: int) -> int ! {IO @limit=900000000} { print(""); 1 + b(n) }
        func b(n: int) -> int ! {IO @limit=800000000} { print(""); 1 + a(n) }`,
    }),
    "ever larger types": script(/^LimitExceeded/, "grow(1)", {
      declarations:
        'func grow[a](x: a) -> int = if show([x] == []) == "" then S.length(show(x)) else grow([x])',
    }),
    "ever wider types": script(/^LimitExceeded/, "grow(1, 1)", {
      declarations: `func grow[a](x: a, n: int) -> int = if n == 0 then S.length(show(x)) else grow((${"[x], ".repeat(2000)}x), n)`,
    }),
    "handlers without end": asking(/^LimitExceeded: (memory|call depth)/, "deeper(0)", {
      imports: "import std/ai/testing (handleAI, reply)",
      declarations:
        'func deeper(n: int) -> int ! {AI} = handleAI(\\r. reply("a"), \\(). S.length(call("a")) + deeper(n))',
    }),
    "handler's reply that swells": asking(
      MEMORY,
      `handleAI(\\r. reply("[" ++ ${text("{},")} ++ "0]"), \\(). problem(callJsonResult("a", "{}")))`,
      {
        imports: "import std/ai/testing (handleAI, reply)",
      },
    ),
    "streams inside streams": asking(MEMORY, `inside(${text("a", 0.02)})`, {
      imports: "import std/ai (generateStream)",
      declarations:
        'func inside(s: string) -> () ! {AI} { let _ = generateStream({model: "echo/never", messages: [user(s)]}, \\chunk. inside(s)); () }',
    }),
    "search among shared vectors": script(
      TIME,
      "let v = map(intToFloat, range(0, 50000)); length(nearest(1, v, copies(100000, (1, v))))",
      {
        ...BRIEFLY,
        imports: "import std/ai/embed (nearest)",
      },
    ),
    "template of nested loops": script(
      /^LimitExceeded/,
      'P.render(P.Jinja2, S.repeat("{% for x in xs %}", 9) ++ "a" ++ S.repeat("{% endfor %}", 9), {xs: range(0, 100)})',
      {
        ...BRIEFLY,
        imports: "import std/prompt as P",
      },
    ),
    "template of a wide field": script(MEMORY, 'P.render(P.FString, "{x:>900000000}", {x: 1})', {
      imports: "import std/prompt as P",
    }),
    "repetitive search in a template": script(
      /^Ok\("False 1"\)$/,
      `show(P.render(P.Jinja2, "{{ part in s }} {{ s.split(part) | length }}", {s: ${text("a")}, part: ${text("a", 0.1)} ++ "b" ++ ${text("a", 0.1)}}))`,
      { imports: "import std/prompt as P" },
    ),
    "deep template": script(
      /more than 2000 parts/,
      'show(P.render(P.Jinja2, "{{" ++ S.repeat("(", 100000) ++ "}}", {x: 1}))',
      { imports: "import std/prompt as P" },
    ),
    "deep HTML": script(
      /nest more than/,
      `show(D.parse(B.fromString(${text("<div>", 0.1)} ++ "a"), {source: "a.html"}))`,
      { imports: "import std/doc as D" },
    ),
    "overlapping chunks": script(
      /^LimitExceeded/,
      `match D.parse(B.fromString(${text("a ", 0.1)}), {source: "a.txt"}) { Ok(ds) => length(D.chunk(ds, 5000, 4999)), Err(_) => 0 }`,
      { ...BRIEFLY, imports: "import std/doc as D" },
    ),
  };
}
