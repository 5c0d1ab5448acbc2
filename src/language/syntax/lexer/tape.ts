import type { TokenType } from "chevrotain";
import type { Span } from "../../../support/source.js";
import type { Reporter, Wording } from "../reporter.js";
import { is, isAny, T, type Token } from "../tokens.js";

export const DOC_COMMENT = /^---(?: |$)/;
/** A doc comment may follow one of these on its line. */
export const DOC_OPENERS = [T.LParen, T.LBrace];

/** The scanner's place in the text, and what it has produced so far. */
export class TokenTape {
  readonly text: string;
  readonly tokens: Token[] = [];
  readonly comments: Span[] = [];
  /** Stray text that is reported only the first time that it is seen. */
  private readonly reportedOnce = new Set<string>();
  offset = 0;
  lineStart = 0;
  /** Whether the current line has no token yet. */
  atLineStart = true;
  private indent = 0;
  private lineIsBlank = true;
  private docLines: string[] = [];

  constructor(readonly reporter: Reporter) {
    this.text = reporter.source.text;
  }

  /** Where a match of the sticky `pattern` that starts at `from` ends; `from` if there is none. */
  endOf(pattern: RegExp, from = this.offset): number {
    pattern.lastIndex = from;
    return pattern.test(this.text) ? pattern.lastIndex : from;
  }

  lineEnd(): number {
    const end = this.text.indexOf("\n", this.offset);
    return end < 0 ? this.text.length : end;
  }

  /** Makes a token of the text up to `end`. */
  emit(type: TokenType, end: number, image = this.text.slice(this.offset, end)): Token {
    const column = this.offset - this.lineStart;
    if (this.atLineStart) this.indent = column;
    const token: Token = {
      image,
      startOffset: this.offset,
      tokenType: type,
      tokenTypeIdx: type.tokenTypeIdx!,
      end,
      startsLine: this.atLineStart,
      column,
      indent: this.indent,
      doc: this.docLines.length > 0 ? this.takeDoc() : undefined,
      text: "",
      closer: -1,
      damaged: type === T.Invalid,
    };
    this.tokens.push(token);
    this.offset = end;
    this.atLineStart = this.lineIsBlank = false;
    return token;
  }

  newLine(): void {
    if (this.lineIsBlank) this.docLines.length = 0;
    this.lineStart = ++this.offset;
    this.atLineStart = this.lineIsBlank = true;
  }

  comment(end: number): void {
    const text = this.text.slice(this.offset, end);
    // After code, a comment is about that code, and not about what is below it.
    const looksDown = this.atLineStart || isAny(this.tokens.at(-1), DOC_OPENERS);
    if (looksDown && DOC_COMMENT.test(text)) this.docLines.push(text.slice(4).trimEnd());
    this.comments.push(this.reporter.span(this.offset, end));
    this.offset = end;
    this.lineIsBlank = false;
  }

  follows(type: TokenType): boolean {
    return is(this.tokens.at(-1), type);
  }

  /** Reports the text from here up to `end`. */
  error(end: number, wording: Wording): void {
    this.reporter.error(this.reporter.span(this.offset, end), wording);
  }

  errorOnce(key: string, end: number, wording: Wording): void {
    if (!this.reportedOnce.has(key)) this.error(end, wording);
    this.reportedOnce.add(key);
  }

  private takeDoc(): string | undefined {
    return this.docLines.splice(0).join("\n").trim() || undefined;
  }
}
