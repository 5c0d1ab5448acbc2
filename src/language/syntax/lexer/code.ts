/**
 * Chevrotain's lexer, which splits code into lexemes. It stops wherever the meaning of what follows
 * depends on more than a mode can hold: at a string, whose end may have to be guessed, at a `}`,
 * which may resume one, at a word that may take a path, and at text that starts no token.
 */
import { createToken, Lexer } from "chevrotain";
import type { ILexingResult, ITokenConfig, TokenType } from "chevrotain";
import { FOREIGN_SYMBOLS } from "../hints/foreign.js";
import { SYMBOLS } from "../tokens.js";

const ASCII_WORD = /[A-Za-z_][\w']*/y;
const WORD = /[\p{L}_][\p{L}\p{M}\p{N}_']*/uy;
const INT = /0(?:[xX][\da-fA-F_]+|[bB][01_]+|[oO][0-7_]+)|\d[\d_]*/;
const FLOAT = /\d[\d_]*(?:\.\d[\d_]*(?:[eE][+-]?\d+)?|[eE][+-]?\d+)/;

/** Chevrotain's own patterns can't name classes of Unicode. */
export function matchWord(text: string, offset: number): RegExpExecArray | null {
  ASCII_WORD.lastIndex = WORD.lastIndex = offset;
  const ascii = ASCII_WORD.exec(text);
  return !ascii || text.charCodeAt(ASCII_WORD.lastIndex) > 0x7f ? WORD.exec(text) : ascii;
}

const LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_";
const DIGITS = "0123456789";

/** Given the characters that it `starts` with, Chevrotain need not analyse the pattern. */
function lexeme(starts: string, config: ITokenConfig): TokenType {
  return createToken({ start_chars_hint: [...starts], ...config });
}

const Word = lexeme(LETTERS, { name: "Word", pattern: matchWord });
const BadNumber = lexeme(DIGITS, {
  name: "BadNumber",
  pattern: new RegExp(`(?:${FLOAT.source}|${INT.source})\\w*`),
});

/** The lexemes other than symbols. Of two that match, the earlier wins. */
export const LEXEMES = {
  Space: lexeme(" \t", { name: "Space", pattern: /[ \t]+/, group: Lexer.SKIPPED }),
  LineEnd: createToken({ name: "LineEnd", pattern: "\n" }),
  Comment: lexeme("-/", { name: "Comment", pattern: /(?:--|\/\/)[^\n]*/ }),
  BlockComment: createToken({ name: "BlockComment", pattern: "/*", push_mode: "stop" }),
  Quote: createToken({ name: "Quote", pattern: '"', push_mode: "stop" }),
  RBrace: createToken({ name: "RBrace", pattern: "}", push_mode: "stop" }),
  PathWord: lexeme("im", {
    name: "PathWord",
    pattern: /import|module/,
    longer_alt: Word,
    push_mode: "stop",
  }),
  Word,
  Float: lexeme(DIGITS, { name: "Float", pattern: FLOAT, longer_alt: BadNumber }),
  Int: lexeme(DIGITS, { name: "Int", pattern: INT, longer_alt: BadNumber }),
  BadNumber,
};

function createLexer(): Lexer {
  const foreign = [...FOREIGN_SYMBOLS.keys()].map((pattern) =>
    createToken({ name: pattern, pattern }),
  );
  const lengthOf = ({ PATTERN }: TokenType): number => (PATTERN as string).length;
  const symbols = [...SYMBOLS.values(), ...foreign].sort((a, b) => lengthOf(b) - lengthOf(a));
  return new Lexer(
    { modes: { code: [...Object.values(LEXEMES), ...symbols], stop: [] }, defaultMode: "code" },
    { positionTracking: "onlyOffset", recoveryEnabled: false, skipValidations: true },
  );
}

/** Built on first use. It holds nothing of a text. */
let lexer: Lexer | undefined;

/** The lexemes up to the first stop. If text is left, the one error says where it starts. */
export function lexCode(text: string): ILexingResult {
  return (lexer ??= createLexer()).tokenize(text);
}
