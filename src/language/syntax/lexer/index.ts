/** Makes tokens of the lexemes of code, and of the strings and stray text between them. */
import type { IToken, TokenType } from "chevrotain";
import { MAX_SOURCE_NESTING } from "../../../support/limits.js";
import type { Span } from "../../../support/source.js";
import { checkNameLength, NESTED_TOO_DEEPLY, type Reporter } from "../reporter.js";
import { numberValue, SYMBOLS, T, WORDS, type Token } from "../tokens.js";
import { matchBrackets } from "./brackets.js";
import { classifyBraces, markDeclarationWords, markForeignWords } from "./classify.js";
import { lexCode, LEXEMES, matchWord } from "./code.js";
import { scanStray } from "./strays.js";
import { StringScanner, UnclosedString } from "./strings.js";
import { TokenTape } from "./tape.js";

const SPACES = /[ \t]+/y;
const PATH = /[\p{L}_.@](?:[\p{L}\p{N}_.@]|-(?!-)|\/(?!\/)){0,4096}/uy;
const GLUED_DASHES = /(?<=[\w)\]])--[\w(]/y;

/** Code is lexed in stretches of about this length, so that a limit can end the work early. */
const STRETCH_LENGTH = 4096;
/** A stretch may end after any of these, and cut no lexeme but a comment in two. */
const TO_BOUNDARY = /[^ \n()[\]{},;"]*[^]?/y;

/** Each unclosed string costs one more pass. After this many, no string may span lines. */
const MAX_PASSES = 6;

/** The parser applies the exact limit. This one saves scanning megabytes of brackets first. */
const MAX_OPEN_BRACKETS = 4 * MAX_SOURCE_NESTING;

export interface Lexed {
  /** Brackets always balance, and the last token is `End`. */
  readonly tokens: Token[];
  readonly comments: Span[];
}

export function tokenize(reporter: Reporter): Lexed {
  const { tokens: scanned, comments } = scan(reporter);
  markDeclarationWords(scanned);
  const tokens = matchBrackets(scanned, reporter);
  classifyBraces(tokens);
  markForeignWords(tokens);
  return { tokens, comments };
}

function scan(reporter: Reporter): TokenTape {
  const unclosed = new Set<number>();
  for (let pass = 1; ; pass++) {
    const tape = new TokenTape(reporter);
    try {
      new Scanner(tape, new StringScanner(tape, unclosed, pass === MAX_PASSES)).run();
      return tape;
    } catch (error) {
      if (!(error instanceof UnclosedString)) throw error;
      unclosed.add(error.start);
      reporter.clear();
    }
  }
}

class Scanner {
  private openBrackets = 0;

  constructor(
    private readonly tape: TokenTape,
    private readonly strings: StringScanner,
  ) {}

  run(): void {
    const { tape } = this;
    const { length } = tape.text;
    if (tape.text.startsWith("#!")) tape.comment(tape.lineEnd());
    while (tape.offset < length) {
      const end = tape.endOf(TO_BOUNDARY, Math.min(tape.offset + STRETCH_LENGTH, length));
      while (tape.offset < end) this.readUpTo(end);
    }
    this.strings.finish();
    tape.atLineStart = true;
    tape.lineStart = tape.offset;
    tape.emit(T.End, tape.offset);
  }

  private readUpTo(end: number): void {
    const { tape } = this;
    const start = tape.offset;
    const { tokens: lexemes, errors } = lexCode(tape.text.slice(start, end));
    for (const lexeme of lexemes) {
      tape.offset = start + lexeme.startOffset;
      this.take(lexeme);
      if (this.openBrackets + this.strings.depth > MAX_OPEN_BRACKETS) {
        tape.reporter.giveUp(tape.reporter.spanOf(tape.tokens.at(-1)!), NESTED_TOO_DEEPLY);
      }
    }
    if (lexemes.length > 0) return;
    tape.offset = errors[0] ? start + errors[0].offset : end;
    if (tape.offset === end) return;
    // The lexer knows only the words that start with an ASCII letter.
    const word = matchWord(tape.text, tape.offset);
    if (word) this.word(word[0]);
    else scanStray(tape);
  }

  private take({ tokenType, image }: IToken): void {
    switch (tokenType) {
      case LEXEMES.Word:
      case LEXEMES.PathWord:
        return this.word(image);
      case LEXEMES.LineEnd:
        return this.tape.newLine();
      case LEXEMES.Comment:
        return this.comment();
      case LEXEMES.BlockComment:
        return scanStray(this.tape);
      case LEXEMES.Quote:
        return this.strings.open();
      case LEXEMES.RBrace:
        return this.strings.endsInterpolation() ? this.strings.resume() : this.symbol(image);
      case LEXEMES.Int:
        return this.number(T.Int, image);
      case LEXEMES.Float:
        return this.number(T.Float, image);
      case LEXEMES.BadNumber:
        return this.badNumber(image);
      default:
        return this.symbol(image);
    }
  }

  private comment(): void {
    const { tape } = this;
    if (tape.endOf(GLUED_DASHES) > tape.offset) {
      tape.reporter.warning(tape.reporter.span(tape.offset, tape.offset + 2), {
        code: "comment-or-minus",
        message: "`--` starts a comment, so the rest of this line is ignored",
        help: "to subtract a negative number, write `a - -b`. For a comment, put a space before `--`.",
      });
    }
    tape.comment(tape.lineEnd());
  }

  private word(word: string): void {
    const { tape } = this;
    const atMargin = tape.atLineStart && this.openBrackets === 0;
    const takesPath = word === "import" ? !tape.follows(T.Dot) : word === "module" && atMargin;
    const token = tape.emit(WORDS.get(word) ?? T.Identifier, tape.offset + word.length, word);
    checkNameLength(word, token, tape.reporter);
    if (takesPath) this.path();
  }

  private path(): void {
    const { tape } = this;
    const start = tape.endOf(SPACES);
    const end = tape.endOf(PATH, start);
    if (start === tape.offset || end === start) return;
    tape.offset = start;
    tape.emit(T.Path, end);
  }

  private symbol(symbol: string): void {
    const type = SYMBOLS.get(symbol) ?? T.Foreign;
    this.tape.emit(type, this.tape.offset + symbol.length, symbol);
    if (type === T.LParen || type === T.LBracket || type === T.BlockBrace) this.openBrackets++;
    if (type === T.RParen || type === T.RBracket || type === T.RBrace) {
      this.openBrackets = Math.max(0, this.openBrackets - 1);
    }
    if (type === T.BlockBrace) this.strings.countBrace(1);
    if (type === T.RBrace) this.strings.countBrace(-1);
  }

  private number(type: TokenType, image: string): void {
    const { tape } = this;
    const end = tape.offset + image.length;
    const value = numberValue(image);
    if (Number.isNaN(value)) return this.badNumber(image);
    if (type === T.Float && !Number.isFinite(value)) {
      tape.error(end, {
        code: "number-too-large",
        message: "this number is too large for a `float`",
        note: "the largest `float` is about 1.8e308.",
      });
    } else if (type === T.Int && !Number.isSafeInteger(value)) {
      tape.error(end, {
        code: "number-too-large",
        message: "this number is too large for an `int`",
        note: `an \`int\` is exact, and lies within ±${Number.MAX_SAFE_INTEGER} (2^53 − 1).`,
        help: "write a `float`, such as `1.0e20`, if it may be rounded, or keep it in a string.",
      });
    }
    tape.emit(type, end, image);
  }

  private badNumber(image: string): void {
    const end = this.tape.offset + image.length;
    this.tape.error(end, {
      code: "bad-number",
      message: "this is neither a number nor a name",
      help: "numbers look like `42`, `2.5` or `1e-3`, with no suffix, and names start with a letter.",
    });
    this.tape.emit(T.Invalid, end);
  }
}
