/** Hints about declarations and their types. */
import { nearestName } from "../../../support/words.js";
import { is, isAny, T, type Token } from "../tokens.js";
import { describeToken, EXPECTED, hint, type Explanation, type Scene } from "./failure.js";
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
    const message = "a result type follows `->`, and a body is in braces or follows `=`";
    return hint("function-syntax", message, help);
  }
  if (expected === EXPECTED.body && is(found, T.Arrow)) {
    const help = "write `func name(x: int) -> int ! {IO} { … }`.";
    return hint("effect-syntax", "the effects come after the result type", help);
  }
  const followsName = is(previous, T.Identifier) && !found.startsLine;
  const inSignature = expected === EXPECTED.body || expected.startsWith("`,`");
  if (followsName && is(found, T.Question) && (inSignature || expected.startsWith("`:`"))) {
    const help = "write `Option[int]`. A field may have a default: `{limit: Option[int] = None}`.";
    return hint("type-syntax", "`?` does not make a type or a field optional", help);
  }
  if (followsName && expected === EXPECTED.body && is(found, T.Identifier)) {
    const help = "write `Option[int]`, `Result[int, string]` or `[int]`.";
    return hint("type-syntax", "type arguments go in square brackets", help);
  }
  if (expected === EXPECTED.type && is(found, T.String)) {
    const help = "name the cases instead: `type Level = Low | High`.";
    return hint("type-syntax", "a string cannot be a type", help);
  }
  return undefined;
}

/** Whether the failure is in a type declaration, outside any brackets. */
function isInTypeDeclaration({ tokens, itemStart }: Scene): boolean {
  return is(tokens[is(tokens[itemStart], T.Export) ? itemStart + 1 : itemStart], T.Type);
}

export function typeDeclarations(scene: Scene): Explanation | undefined {
  const { found, expected, previous } = scene;
  if (!isInTypeDeclaration(scene) || found.startsLine || !is(previous, T.Name)) return undefined;
  if (expected === T.Assign.LABEL) {
    const help = "write `type Point = {x: int, y: int}`, or `type Box[a] = Empty | Full(a)`.";
    return hint("type-syntax", `expected \`=\`, found ${describeToken(found)}`, help);
  }
  if (expected === EXPECTED.declarationEnd && isAny(found, [T.Identifier, T.LBrace])) {
    const help = "write `type Shape = Dot | Circle(float) | Box(width: float, height: float)`.";
    return hint("type-syntax", "a constructor's fields go in parentheses", help);
  }
  return undefined;
}

export function imports({ found, previous, opener, tokens }: Scene): Explanation | undefined {
  if (is(previous, T.Export) && is(found, T.LBrace)) {
    const help = "write `export` before each declaration: `export func name(…)`.";
    return hint("export-keyword", "there are no export lists", help);
  }
  const isImportList = is(opener, T.LParen) && is(tokens[tokens.indexOf(opener!) - 1], T.Path);
  if (!isImportList) return undefined;
  if (is(found, T.LParen)) {
    const help = `write just \`${previous!.image}\`.`;
    return hint("import-syntax", "importing a type brings its constructors already", help);
  }
  const isWildcard = is(found, T.Star) || is(found, T.Ellipsis);
  return isWildcard ? hint("import-syntax", "an import lists each name", IMPORT_HELP) : undefined;
}

export function declarations(scene: Scene): Explanation | undefined {
  const { found, expected, previous, following } = scene;
  if (expected === T.Path.LABEL) {
    const message = "`import` is followed by the module's path, with no quotes";
    return hint("import-syntax", message, IMPORT_HELP, found.startsLine ? previous : found);
  }
  if (expected === EXPECTED.body && found.image === "properties") {
    const help =
      "give examples with `tests [(input, output)]`, or state the rule with `ensures { … }`.";
    return hint("unsupported", "there are no `properties` clauses", help);
  }
  if (expected === EXPECTED.declaration && is(found, T.Name) && is(following, T.Cons)) {
    const help = `write \`func ${found.image}(x: int) -> int = …\`.`;
    return hint("function-syntax", "a function's type is written in its declaration", help);
  }
  const isStatement = expected === EXPECTED.declaration && isAny(found, STARTS_STATEMENT);
  const isMisspelledKeyword = is(found, T.Name) && is(following, T.Name) && !following!.startsLine;
  if (isStatement && isMisspelledKeyword) {
    const keyword = nearestName(found.image, DECLARATION_KEYWORDS);
    const help = keyword
      ? `did you mean \`${keyword}\`?`
      : "a declaration starts with `func`, `type`, `let`, `test` or `import`.";
    return hint("syntax", `expected a declaration, found ${describeToken(found)}`, help);
  }
  if (isStatement || (expected === EXPECTED.declarationEnd && is(found, T.In))) {
    const help = "move it into the entry function: `export func main() -> () ! {IO} { … }`.";
    const message = "only declarations can stand at the top level of a file";
    return hint("top-level-statement", message, help);
  }
  if (expected === EXPECTED.declarationEnd && found.startsLine && !is(found, T.Else)) {
    const help = "for several statements, put them in braces: `{ first(); second() }`.";
    const message = "the declaration above is complete, so this line is not part of it";
    return hint("syntax", message, help);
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
