/** Settles what a token is from its neighbours, so that the grammar needs one token of lookahead. */
import type { TokenType } from "chevrotain";
import { FOREIGN_WORDS } from "../hints/foreign.js";
import { indexAfter, is, isAny, retag, T, type Token } from "../tokens.js";

/** Each word, its keyword, and what must follow on the same line for it to be that keyword. */
const DECLARATION_WORDS = new Map<string, [TokenType, TokenType[]]>([
  ["module", [T.Module, [T.Path]]],
  ["type", [T.Type, [T.Identifier]]],
  ["test", [T.Test, [T.String, T.StringHead]]],
  ["pure", [T.Pure, [T.Func]]],
  ["extern", [T.Extern, [T.Func]]],
]);

const OPERANDS = [T.Identifier, T.Literal, T.StringHead, T.Backslash, T.Match, T.Not, T.Func];
const BEFORE_STATEMENT = [T.LBrace, T.Semicolon, T.Assign, T.FatArrow, T.Then, T.Else, T.In];
const TAKE_PARENTHESES = new Set(["for", "foreach", "while", "switch", "function", "fn"]);

/** Visits each identifier that has a token after it on its line, and is no field or parameter. */
function eachLeadingWord(
  tokens: readonly Token[],
  visit: (token: Token, following: Token, index: number) => void,
): void {
  let inParameters = false;
  tokens.forEach((token, index) => {
    if (token.tokenType !== T.Identifier) {
      if (token.tokenType === T.Backslash) inParameters = true;
      else if (token.tokenType === T.Dot || token.startsLine) inParameters = false;
      return;
    }
    const following = tokens[index + 1]!;
    if (inParameters || following.startsLine) return;
    const previous = tokens[index - 1];
    if (!is(previous, T.Dot) || token.startsLine) visit(token, following, index);
  });
}

export function markDeclarationWords(tokens: readonly Token[]): void {
  eachLeadingWord(tokens, (token, following) => {
    const entry = DECLARATION_WORDS.get(token.image);
    if (!entry) return;
    const [keyword, followers] = entry;
    const isPureExtern = keyword === T.Pure && following.image === "extern";
    if (isAny(following, followers) || isPureExtern) retag(token, keyword);
  });
}

/** Marks `for`, `return` and the like, but only where they could not be a variable's name. */
export function markForeignWords(tokens: readonly Token[]): void {
  eachLeadingWord(tokens, (token, following, index) => {
    if (!FOREIGN_WORDS.has(token.image)) return;
    const startsStatement = token.startsLine || isAny(tokens[index - 1], BEFORE_STATEMENT);
    if (isAny(following, OPERANDS) || (startsStatement && opensForeignStatement(tokens, index))) {
      retag(token, T.Foreign);
    }
  });
}

function opensForeignStatement(tokens: readonly Token[], index: number): boolean {
  const word = tokens[index]!;
  const following = tokens[index + 1]!;
  if (is(tokens[index - 1], T.Match)) return false;
  if (is(following, T.LBrace)) return true;
  if (word.image === "return") {
    const isSpaced = following.startOffset > word.end;
    return isSpaced && isAny(following, [T.LParen, T.LBracket, T.Prefix, T.If]);
  }
  if (!TAKE_PARENTHESES.has(word.image) || !is(following, T.LParen)) return false;
  const afterGroup = tokens[following.closer + 1]!;
  return !afterGroup.startsLine && isAny(afterGroup, [T.LBrace, T.Identifier]);
}

/** Tells records and updates from blocks. Each token is looked at for its own braces only. */
export function classifyBraces(tokens: readonly Token[]): void {
  tokens.forEach((token, index) => {
    if (token.tokenType !== T.BlockBrace) return;
    if (opensRecord(tokens, index)) retag(token, T.RecordBrace);
    else if (opensUpdate(tokens, index)) retag(token, T.UpdateBrace);
  });
}

/** Also true of other languages' records, so that the hint is about records. */
function opensRecord(tokens: readonly Token[], index: number): boolean {
  const first = tokens[index + 1];
  const second = tokens[index + 2];
  if (is(first, T.RBrace) || is(first, T.Ellipsis)) return true;
  if (!is(first, T.Word) && !is(first, T.String)) return false;
  if (is(second, T.Colon) || is(second, T.Comma)) return true;
  if (!is(second, T.Assign)) {
    const startsField = (at: number): boolean =>
      is(tokens[at], T.Comma) && is(tokens[at + 2], T.Colon);
    return !opensUpdate(tokens, index) && holdsDirectly(tokens, index, startsField);
  }
  const isValue = isAny(tokens[index - 1], [T.Assign, T.LParen, T.LBracket, T.Comma, T.Colon]);
  const holds = (type: TokenType): boolean =>
    holdsDirectly(tokens, index, (at) => is(tokens[at], type));
  return holds(T.Comma) || ((isValue || is(tokens[index - 1], T.LBrace)) && !holds(T.Semicolon));
}

function opensUpdate(tokens: readonly Token[], index: number): boolean {
  return holdsDirectly(
    tokens,
    index,
    (at) => tokens[at]!.tokenType === T.Bar && isAny(tokens[at + 2], [T.Colon, T.Assign]),
  );
}

function holdsDirectly(
  tokens: readonly Token[],
  opener: number,
  test: (index: number) => boolean,
): boolean {
  const { closer } = tokens[opener]!;
  for (let index = opener + 1; index < closer; index = indexAfter(tokens, index)) {
    if (test(index)) return true;
  }
  return false;
}
