/** Hints for the calls, operators and patterns of other languages, Haskell, OCaml and Rust above all. */
import { is, isAny, isCapitalized, T, type Token } from "../tokens.js";
import { endsExpression, EXPECTED, hint, touches } from "./failure.js";
import type { Explanation, Scene } from "./failure.js";
import { LAMBDA_HELP, MATCH_HELP } from "./foreign.js";

const STARTS_ARGUMENT = [T.Identifier, T.Literal, T.StringHead, T.Underscore];

/** Tells the lambda `(x: int) => …` from the arm `(x:xs) => …`. */
const TYPE_LIKE = /^(?:[\p{Lu}[{(].*|int|float|string|bool|number|boolean|any)$/u;

/** Operators that are scanned as two tokens of ours, and what to write for each. */
const SPLIT_OPERATORS: ReadonlyMap<string, string> = new Map([
  ["<>", "write `!=` to compare, or `++` to join."],
  ["<-", "write `let name = value`. An effect needs no special binding."],
  ["<|", "write `f(x)`, or `x |> f`."],
  [">>", "to chain functions, write `x |> f |> g`. There are no operators on bits."],
  ["<<", "to chain functions, write `x |> f |> g`. There are no operators on bits."],
  ...["+", "-", "*", "/"].map((sign): [string, string] => [
    `${sign}.`,
    `write \`${sign}\`, which serves floats too.`,
  ]),
]);

/** Words that other languages put after an expression, and what to write for each. */
const TRAILING_WORDS: ReadonlyMap<string, string> = new Map([
  ["as", "convert with `intToFloat`, `floatToInt` or `show`, or write `let x: T = …`."],
  ["where", "bind the names first: `{ let y = …; y + 1 }`."],
  ["with", "to copy a record with some fields changed, write `{original | name: value}`."],
  ["is", "compare with `==`, or take the value apart with `match`."],
]);

export function splitOperators(scene: Scene): Explanation | undefined {
  const { found, previous, following, tokens, index } = scene;
  // Both halves of `??` are read as `?`, so the failure comes after it.
  const earlier = tokens[index - 2];
  if (is(earlier, T.Question) && is(previous, T.Question) && touches(earlier, previous)) {
    const help = "use `getOrElse(option, fallback)` from `std/option`.";
    return hint("operator-spelling", "`??` is not an operator", help, earlier);
  }
  if (!touches(previous, found)) return undefined;
  const spelling = previous!.image + found.image;
  const help = SPLIT_OPERATORS.get(spelling);
  // `x+.5` is a number that lacks its 0.
  const startsNumber = is(found, T.Dot) && is(following, T.Int) && touches(found, following);
  if (!help || startsNumber) return undefined;
  return hint("operator-spelling", `\`${spelling}\` is not an operator`, help, previous);
}

export function patterns(scene: Scene): Explanation | undefined {
  const { found, expected, previous, following, opener, tokens } = scene;
  if (expected === EXPECTED.pattern && is(found, T.Else)) {
    return hint("match-syntax", "a `match` has no `else`", "end it with `_ => …`.");
  }
  const endsArmHead = is(opener, T.LParen) && is(tokens[opener!.closer + 1], T.FatArrow);
  if (endsArmHead && is(found, T.Colon) && !TYPE_LIKE.test(following!.image)) {
    return hint("match-syntax", "a list pattern takes `::`, not `:`", "write `first :: rest`.");
  }
  if (expected !== T.FatArrow.LABEL || found.startsLine) return undefined;
  if (/^(?:when|where)$/.test(found.image)) {
    const message = `a guard starts with \`if\`, not \`${found.image}\``;
    return hint("match-syntax", message, "write `n if n > 0 => …`.");
  }
  if (isAny(found, [T.At, T.As])) {
    const help = "bind the value with `let` before the `match`, and use that name in the arm.";
    return hint("match-syntax", "a pattern cannot also name the whole value", help);
  }
  if (isConstructor(previous) && isAny(found, STARTS_ARGUMENT)) {
    const help = `write \`${previous!.image}(${found.image})\`.`;
    return hint("match-syntax", "a constructor's fields go in parentheses", help);
  }
  return undefined;
}

export function ifLet({ found, tokens, itemStart, index }: Scene): Explanation | undefined {
  if (!isAny(found, [T.LBrace, T.Then])) return undefined;
  const keyword = tokens
    .slice(itemStart, index)
    .find((token, at) => is(token, T.If) && is(tokens[itemStart + at + 1], T.Let));
  return keyword && hint("if-syntax", "there is no `if let`", MATCH_HELP, keyword);
}

/** For an operator where a value should start. */
export function sections({ found, expected, previous, following }: Scene): Explanation | undefined {
  if (expected !== EXPECTED.expression || !is(previous, T.LParen) || !is(found, T.Operator)) {
    return undefined;
  }
  if (is(found, T.Star) && touches(previous, found) && is(following, T.Word)) {
    const help = "start each line of the comment with `--` or `//`.";
    return hint("comment-syntax", "there are no `(* … *)` comments", help, previous);
  }
  return hint("lambda-syntax", "an operator cannot be passed as a function", LAMBDA_HELP);
}

/** For something more on the line of an expression that is complete. */
export function afterExpressions(scene: Scene): Explanation | undefined {
  const { found, expected, previous, following, opener } = scene;
  if (!endsExpression(expected) || found.startsLine) return undefined;
  const help = TRAILING_WORDS.get(found.image);
  if (help) return hint("syntax", `\`${found.image}\` cannot follow an expression`, help);
  if (is(found, T.In) && expected !== EXPECTED.declarationEnd) {
    const help = "to look for an element, use `member(x, xs)` from `std/list`.";
    return hint("syntax", "this `in` belongs to no `let`", help);
  }
  if (is(found, T.At)) {
    return hint("operator-spelling", "`@` is not an operator", "join lists with `xs ++ ys`.");
  }
  if (is(found, T.Bang) && touches(previous, found) && is(following, T.LParen)) {
    const help = 'call it without the `!`. A string holds values as `"total: ${total}"`.';
    return hint("call-syntax", "there are no macros", help);
  }
  if (is(found, T.Semicolon) && isAny(opener, [T.LBracket, T.RecordBrace])) {
    const help = "write `[a, b]` or `{x: 1, y: 2}`.";
    return hint("syntax", "elements and fields are separated by `,`, not `;`", help, opener);
  }
  if (is(opener, T.LBracket) && is(found, T.Bar)) {
    const help = "use `map(\\x. x * 2, filter(\\x. x > 0, xs))` from `std/list`.";
    return hint("list-syntax", "there are no list comprehensions", help);
  }
  if (isConstructor(previous) && is(found, T.RecordBrace)) {
    const help = `write \`{name: value}\`, or \`${previous!.image}({name: value})\` for a constructor.`;
    return hint("record-syntax", "a record has no name before its braces", help);
  }
  // Between brackets, a missing comma is as likely.
  const isCall = is(previous, T.Identifier) && isAny(found, STARTS_ARGUMENT);
  if (isCall && !expected.startsWith("`,`")) {
    const help = `write \`${previous!.image}(…)\`, with commas between the arguments.`;
    return hint("call-syntax", "a call's arguments go in parentheses", help);
  }
  return undefined;
}

function isConstructor(token: Token | undefined): boolean {
  return is(token, T.Name) && isCapitalized(token!.image);
}
