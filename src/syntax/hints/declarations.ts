/** Hints about declarations and their types. */
import { nearestName } from "../../support/spelling.js";
import { is, isAny, T, type Token } from "../tokens.js";
import { describe, EXPECTED, hint, type Explanation, type Scene } from "./failure.js";
import { IMPORT_HELP } from "./foreign.js";

const DECLARATION_KEYWORDS = ["func", "type", "let", "test", "import", "export", "module", "pure"];
const STARTS_STATEMENT = [
  T.Name,
  T.Literal,
  T.StringHead,
  T.If,
  T.Match,
  T.Letrec,
  T.LParen,
  T.LBracket,
  T.LBrace,
];

export function types({ found, expected, previous }: Scene): Explanation | undefined {
  if (is(found, T.Less) && is(previous, T.Name)) {
    const help = "write `List[int]`, `Result[string, Error]` or `func first[a](xs: [a])`.";
    return hint("type-syntax", "type arguments go in square brackets, not `<…>`", help);
  }
  if (expected === EXPECTED.effects) {
    return hint("effect-syntax", "effects are listed in braces", "write `! {IO}` or `! {IO, AI}`.");
  }
  if (expected === EXPECTED.body && is(found, T.Colon)) {
    const help = "write `func name(x: int) -> int { … }`.";
    return hint(
      "function-syntax",
      "a result type follows `->`, and a body is in braces or follows `=`",
      help,
    );
  }
  return undefined;
}

export function declarations({
  found,
  expected,
  previous,
  following,
}: Scene): Explanation | undefined {
  if (expected === T.Path.LABEL) {
    return hint(
      "import-syntax",
      "`import` is followed by the module's path, with no quotes",
      IMPORT_HELP,
      found.startsLine ? previous : found,
    );
  }
  if (expected === EXPECTED.body && found.image === "properties") {
    const help =
      "give examples with `tests [(input, output)]`, or state the rule with `ensures { … }`.";
    return hint("unsupported", "there are no `properties` clauses", help);
  }
  const isStatement = expected === EXPECTED.declaration && isAny(found, STARTS_STATEMENT);
  const isMisspelledKeyword = is(found, T.Name) && is(following, T.Name) && !following!.startsLine;
  if (isStatement && isMisspelledKeyword) {
    const keyword = nearestName(found.image, DECLARATION_KEYWORDS);
    const help = keyword
      ? `did you mean \`${keyword}\`?`
      : "a declaration starts with `func`, `type`, `let`, `test` or `import`.";
    return hint("syntax", `expected a declaration, found ${describe(found)}`, help);
  }
  if (isStatement || (expected === EXPECTED.declarationEnd && is(found, T.In))) {
    const help = "move it into the entry function: `export func main() -> () ! {IO} { … }`.";
    return hint(
      "top-level-statement",
      "only declarations can stand at the top level of a file",
      help,
    );
  }
  if (expected === EXPECTED.declarationEnd && found.startsLine && !is(found, T.Else)) {
    const help = "for several statements, put them in braces: `{ first(); second() }`.";
    return hint(
      "syntax",
      "the declaration above is complete, so this line is not part of it",
      help,
    );
  }
  return undefined;
}

/** For a declaration that stands in a block. */
export function misplaced(keyword: Token): Explanation {
  const local = is(keyword, T.Func)
    ? ", or write `let name = \\x. …` (`letrec` if it calls itself)"
    : "";
  const message = `\`${keyword.image}\` declarations belong at the top level of a file`;
  return hint("nested-declaration", message, `move it out of the block${local}.`);
}
