import { createToken, EOF, tokenMatcher, type IToken, type TokenType } from "chevrotain";

export interface Token extends IToken {
  readonly end: number;
  /** Whether nothing but space and comments comes before it on its line. */
  readonly startsLine: boolean;
  /** Counted from 0. */
  readonly column: number;
  /** The column of the first token on its line. */
  readonly indent: number;
  readonly doc: string | undefined;
  /** The text of a string, or of one piece of it, with escapes and indentation dealt with. */
  text: string;
  /** For an opening bracket, the index of the token that closes it; otherwise -1. */
  closer: number;
  /** Whether a mistake here is already reported, so that another report would be an echo. */
  damaged: boolean;
}

function kind(name: string, label: string, ...categories: TokenType[]): TokenType {
  return createToken({ name, label, categories });
}

function spelled(name: string, text: string, ...categories: TokenType[]): TokenType {
  return createToken({ name, label: `\`${text}\``, categories, pattern: text });
}

/** Any name or keyword. */
const Word = kind("WORD", "a field name");
const Name = kind("NAME", "a name", Word);
const Operator = kind("OPERATOR", "an operator");
const Prefix = kind("PREFIX", "an operator");
const Binder = kind("BINDER", "`let`");
const Literal = kind("LITERAL", "a literal");
const LBrace = spelled("LBrace", "{");

/** Keywords that cannot name a variable. */
const reserved = {
  Else: spelled("Else", "else", Word),
  Export: spelled("Export", "export", Word),
  False: spelled("False", "false", Word, Literal),
  Func: spelled("Func", "func", Word),
  If: spelled("If", "if", Word),
  Import: spelled("Import", "import", Word),
  In: spelled("In", "in", Word),
  Let: spelled("Let", "let", Word, Binder),
  Letrec: spelled("Letrec", "letrec", Word, Binder),
  Match: spelled("Match", "match", Word),
  Not: spelled("Not", "not", Word, Prefix),
  Then: spelled("Then", "then", Word),
  True: spelled("True", "true", Word, Literal),
};

/** Keywords in places where a name could not stand, and names everywhere else. */
const soft = {
  As: spelled("As", "as", Name),
  Deriving: spelled("Deriving", "deriving", Name),
  Ensures: spelled("Ensures", "ensures", Name),
  Requires: spelled("Requires", "requires", Name),
  Tests: spelled("Tests", "tests", Name),
};

/** Scanned as names. The token after them decides whether they open a declaration. */
const contextual = {
  Extern: spelled("Extern", "extern"),
  Module: spelled("Module", "module"),
  Pure: spelled("Pure", "pure"),
  Test: spelled("Test", "test"),
  Type: spelled("Type", "type"),
};

const symbols = {
  Pipe: spelled("Pipe", "|>", Operator),
  Or: spelled("Or", "||", Operator),
  And: spelled("And", "&&", Operator),
  Equal: spelled("Equal", "==", Operator),
  NotEqual: spelled("NotEqual", "!=", Operator),
  Less: spelled("Less", "<", Operator),
  AtMost: spelled("AtMost", "<=", Operator),
  Greater: spelled("Greater", ">", Operator),
  AtLeast: spelled("AtLeast", ">=", Operator),
  Cons: spelled("Cons", "::", Operator),
  Concat: spelled("Concat", "++", Operator),
  Plus: spelled("Plus", "+", Operator),
  Minus: spelled("Minus", "-", Operator, Prefix),
  Star: spelled("Star", "*", Operator),
  Slash: spelled("Slash", "/", Operator),
  Percent: spelled("Percent", "%", Operator),
  Bang: spelled("Bang", "!", Prefix),
  Arrow: spelled("Arrow", "->"),
  Assign: spelled("Assign", "="),
  At: spelled("At", "@"),
  Backslash: spelled("Backslash", "\\"),
  Bar: spelled("Bar", "|"),
  Colon: spelled("Colon", ":"),
  Comma: spelled("Comma", ","),
  Dot: spelled("Dot", "."),
  Ellipsis: spelled("Ellipsis", "..."),
  FatArrow: spelled("FatArrow", "=>"),
  Question: spelled("Question", "?"),
  Semicolon: spelled("Semicolon", ";"),
  LParen: spelled("LParen", "("),
  RParen: spelled("RParen", ")"),
  LBracket: spelled("LBracket", "["),
  RBracket: spelled("RBracket", "]"),
  BlockBrace: spelled("BlockBrace", "{", LBrace),
  RBrace: spelled("RBrace", "}"),
};

/** Every kind of token. */
export const T = {
  Word,
  Name,
  Operator,
  Prefix,
  Binder,
  Literal,
  LBrace,
  ...reserved,
  ...soft,
  ...contextual,
  ...symbols,
  RecordBrace: spelled("RecordBrace", "{", LBrace),
  UpdateBrace: spelled("UpdateBrace", "{", LBrace),
  Identifier: kind("IDENTIFIER", "a name", Name),
  Underscore: spelled("Underscore", "_"),
  Path: kind("PATH", "a module path"),
  Int: kind("INT", "a whole number", Literal),
  Float: kind("FLOAT", "a number", Literal),
  String: kind("STRING", "a string", Literal),
  /** `"text${`, `}text${` and `}text"` */
  StringHead: kind("STRING_HEAD", "a string"),
  StringMiddle: kind("STRING_MIDDLE", "`}`"),
  StringTail: kind("STRING_TAIL", "`}`"),
  /** A word or symbol of another language. No rule takes it, and the hints explain it. */
  Foreign: kind("FOREIGN", "a word of another language"),
  /** Text that the scanner has reported. */
  Invalid: kind("INVALID", "unreadable text"),
  End: EOF,
};

function bySpelling(types: Record<string, TokenType>): ReadonlyMap<string, TokenType> {
  return new Map(Object.values(types).map((type) => [type.PATTERN as string, type]));
}

export const RESERVED_WORDS = bySpelling(reserved);
export const WORDS = bySpelling({ ...reserved, ...soft, Underscore: T.Underscore });
export const SYMBOLS = bySpelling(symbols);

/** Whether the token is of this kind or category. */
export function is(token: Token | undefined, type: TokenType): boolean {
  return token !== undefined && tokenMatcher(token, type);
}

export function isAny(token: Token | undefined, types: readonly TokenType[]): boolean {
  return types.some((type) => is(token, type));
}

export function retag(token: Token, type: TokenType): void {
  token.tokenType = type;
  token.tokenTypeIdx = type.tokenTypeIdx!;
}

/** An empty token that stands where a missing one should have been. */
export function missingToken(type: TokenType, offset: number): Token {
  return {
    image: "",
    startOffset: offset,
    tokenType: type,
    tokenTypeIdx: type.tokenTypeIdx!,
    end: offset,
    startsLine: false,
    column: 0,
    indent: 0,
    doc: undefined,
    text: "",
    closer: -1,
    damaged: true,
  };
}

export function numberValue(image: string): number {
  return Number(image.replaceAll("_", ""));
}

export function isCapitalized(name: string): boolean {
  return /^\p{Lu}/u.test(name);
}

export const CLOSING_TOKENS = [T.RParen, T.RBracket, T.RBrace, T.StringMiddle, T.StringTail, T.End];

const DECLARATION_WORDS = [T.Export, T.Import, T.Module, T.Pure, T.Extern, T.Type, T.Test];

/** Whether a declaration starts here that could not be read as a statement, as a `let` could. */
export function startsDeclaration(token: Token, following: Token | undefined): boolean {
  if (is(token, T.Func)) return is(following, T.Name);
  return isAny(token, DECLARATION_WORDS) && !is(following, T.Colon);
}

/** The index after the token at `index`, and after the whole group if that token opens one. */
export function indexAfter(tokens: readonly Token[], index: number): number {
  return Math.max(index, tokens[index]!.closer) + 1;
}
