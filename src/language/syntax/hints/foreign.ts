/** What to say about the words and symbols of other languages. `%` in a message is the word. */
import type { Wording } from "../reporter.js";

/** A key may list several spellings, with spaces between them. */
function table(rows: Readonly<Record<string, Wording>>): ReadonlyMap<string, Wording> {
  return new Map(
    Object.entries(rows).flatMap(([spellings, wording]) =>
      spellings.split(" ").map((spelling): [string, Wording] => {
        const message = wording.message.replace("%", spelling);
        return [spelling, { ...wording, message }];
      }),
    ),
  );
}

function habit(code: string, message: string, help: string): Wording {
  return { code, message, help };
}

function notAnOperator(help: string): Wording {
  return habit("operator-spelling", "`%` is not an operator", help);
}

export const REBIND_HELP =
  "bind the new value with `let`, as in `let total = total + 1`.\n" +
  "To carry a value through a list, use `foldl(\\total x. total + x, 0, xs)` from `std/list`.";
export const LAMBDA_HELP = "write `\\x. x + 1`, or `\\a b. a + b` for two parameters.";
export const MATCH_HELP = "write `match value { Some(x) => x, None => 0 }`.";
export const IMPORT_HELP = "write `import std/list (map, filter)`, or `import std/list as L`.";

export const FOREIGN_WORDS = table({
  "for foreach": habit(
    "no-loops",
    "there are no `%` loops",
    "use `map(\\x. x * 2, xs)`, `foldl(\\sum x. sum + x, 0, xs)` or `forEachE(\\x. println(x), xs)`\n" +
      "from `std/list`. `range(0, n)` gives the numbers below `n`.",
  ),
  "while loop do": habit(
    "no-loops",
    "there are no `%` loops",
    "use a function that calls itself; a call in last place takes no stack:\n" +
      "`func count(n: int) -> int = if n >= 10 then n else count(n + 1)`",
  ),
  return: habit(
    "no-return",
    "there is no `%`: a block's value is its last expression",
    "remove `return`. To leave early, put the rest in an `else`, or pass an error up with `?`.",
  ),
  "def function fn fun": habit(
    "function-keyword",
    "a function starts with `func`, not `%`",
    "write `func add(a: int, b: int) -> int { a + b }`, or `\\a b. a + b` for one with no name.",
  ),
  lambda: habit("lambda-syntax", "a lambda starts with `\\`, not `%`", LAMBDA_HELP),
  "const var val": habit(
    "let-keyword",
    "a name is bound with `let`, not `%`",
    "write `let name = value`.",
  ),
  mut: habit("no-assignment", "there is no `let %`: a variable never changes", REBIND_HELP),
  rec: habit("let-keyword", "`let %` is one word", "write `letrec f = \\n. …`."),
  "elif elsif elseif": habit(
    "if-syntax",
    "there is no `%`",
    "write `if a then x else if b then y else z`.",
  ),
  "switch case": habit(
    "match-syntax",
    "there is no `%`: a `match` lists bare patterns",
    MATCH_HELP,
  ),
  "try catch except throw raise": habit(
    "no-exceptions",
    "there is no `%`: a failure is a value",
    'return `Err("why")`, and handle it with `match attempt() { Ok(x) => …, Err(e) => … }`.\n' +
      "`attempt()?` passes it up to the caller.",
  ),
  and: notAnOperator("write `a && b`."),
  or: notAnOperator("write `a || b`."),
  mod: notAnOperator("write `a % b`."),
  "from use": habit("import-syntax", "an import starts with `import`, not `%`", IMPORT_HELP),
  "class struct interface enum data": habit(
    "type-keyword",
    "a type is declared with `type`, not `%`",
    "write `type Point = {x: int, y: int}` or `type Colour = Red | Green`.",
  ),
  "pub public": habit("export-keyword", "there is no `%`", "write `export func name(…)`."),
  "async await": habit(
    "no-await",
    "there is no `%`: a call waits for its own result",
    "remove the word.",
  ),
  assert: habit(
    "no-assert",
    "there is no `%` statement",
    'a test passes when its value is `true`: `test "adds" { add(1, 2) == 3 && add(0, 0) == 0 }`.',
  ),
});

export const FOREIGN_SYMBOLS = table({
  "===": notAnOperator("write `==`, which compares by value."),
  "!==": notAnOperator("write `!=`, which compares by value."),
  "+= -= *=": habit("no-assignment", "there is no `%`: a variable never changes", REBIND_HELP),
  "/=": notAnOperator("write `!=` to compare, or `let half = total / 2`."),
  ":=": habit("let-keyword", "a name is bound with `let`, not `%`", "write `let name = value`."),
  "^": notAnOperator("use `pow(2.0, 10.0)` from `std/math`, or `++` to join strings."),
  "**": notAnOperator("use `pow(2.0, 10.0)` from `std/math`."),
  "&": notAnOperator("write `&&` for “and”, or `++` to join strings."),
  "..": notAnOperator(
    "use `range(0, n)` from `std/list`. The rest of a list pattern is `[first, ...rest]`.",
  ),
});
