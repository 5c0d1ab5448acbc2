/**
 * Strings may span lines, so one missing quote turns the rest of the file inside out, and shows only
 * much later. When it does, the scanner works out which string began the trouble, and starts again
 * with that one ending on its own line.
 */
import type { Wording } from "../reporter.js";
import { T, type Token } from "../tokens.js";
import type { TokenTape } from "./tape.js";

const PLAIN_TEXT = /[^"\\$]+/y;
const QUOTES = /"+/y;
/** No valid program has this straight after a string, so that quote was meant to open one. */
const TEXT_AFTER_QUOTE = /(?!(?:then|else|in|if)\b)[\w$]/y;
const CLOSED_ON_LINE = /(?:[^"\\\n]|\\.){0,10000}"/y;

/** Asks for another pass, in which the string at `start` is known to be unclosed. */
export class UnclosedString extends Error {
  constructor(readonly start: number) {
    super();
  }
}

interface OpenString {
  readonly start: number;
  readonly lineStart: number;
  readonly quote: '"' | '"""';
  /** The string to blame if this one turns out to be unclosed. */
  readonly suspect: number;
  readonly pieces: { readonly token: Token; readonly written: string }[];
  /** Braces open in the current interpolation. */
  braces: number;
}

export class StringScanner {
  private readonly stack: OpenString[] = [];
  /** The last `"` string that spanned lines: whom it would blame, and the line where it ended. */
  private spanning: { suspect: number; lineStart: number } | undefined;

  constructor(
    private readonly tape: TokenTape,
    private readonly unclosed: ReadonlySet<number>,
    private readonly isLastPass: boolean,
  ) {}

  get depth(): number {
    return this.stack.length;
  }

  countBrace(change: 1 | -1): void {
    const current = this.stack.at(-1);
    if (current) current.braces += change;
  }

  endsInterpolation(): boolean {
    return this.stack.at(-1)?.braces === 0;
  }

  /** At an opening quote. */
  open(): void {
    const { tape } = this;
    const { offset: start, lineStart } = tape;
    const quote = tape.text.startsWith('"""', start) ? '"""' : '"';
    const overruns =
      this.isLastPass && quote === '"' && tape.endOf(CLOSED_ON_LINE, start + 1) === start + 1;
    if (this.unclosed.has(start) || overruns) return this.cutShort(quote);

    const enclosing = this.stack.at(-1);
    let suspect = start;
    if (enclosing?.lineStart === lineStart) suspect = enclosing.suspect;
    else if (this.spanning?.lineStart === lineStart) suspect = this.spanning.suspect;
    this.stack.push({ start, lineStart, quote, suspect, pieces: [], braces: 0 });
    this.piece(start + quote.length);
  }

  /** At the `}` that ends an interpolation. */
  resume(): void {
    this.piece(this.tape.offset + 1);
  }

  /** At the end of the text. */
  finish(): void {
    const outermost = this.stack[0];
    if (outermost) this.neverClosed(outermost);
  }

  private piece(from: number): void {
    const { tape } = this;
    const current = this.stack.at(-1)!;
    const isFirst = current.pieces.length === 0;
    const to = this.endOfText(from, current);
    const closes = tape.text[to] === '"';
    const closing = isFirst ? T.String : T.StringTail;
    const continuing = isFirst ? T.StringHead : T.StringMiddle;
    const token = closes
      ? tape.emit(closing, to + current.quote.length)
      : tape.emit(continuing, to + 2);

    const written = tape.text.slice(from, to);
    current.pieces.push({ token, written });
    const lastBreak = written.lastIndexOf("\n");
    if (lastBreak >= 0) tape.lineStart = from + lastBreak + 1;
    if (closes) this.close(current);
  }

  /** The offset of the next `${` or closing quote. */
  private endOfText(from: number, current: OpenString): number {
    const { tape } = this;
    for (let at = from; ;) {
      at = tape.endOf(PLAIN_TEXT, at);
      const character = tape.text[at];
      if (character === undefined) this.neverClosed(current);
      if (character === "\\") {
        at = checkEscape(tape, at);
      } else if (character === "$") {
        if (tape.text[at + 1] === "{") return at;
        at++;
      } else if (current.quote === '"') {
        return at;
      } else {
        // Of a longer run of quotes, the last three close the string.
        const end = tape.endOf(QUOTES, at);
        if (end - at >= 3) return end - 3;
        at = end;
      }
    }
  }

  private close(current: OpenString): void {
    const { tape } = this;
    this.stack.pop();
    if (current.quote === '"' && tape.lineStart !== current.lineStart) {
      if (tape.endOf(TEXT_AFTER_QUOTE) > tape.offset) this.neverClosed(current);
      this.spanning = { suspect: current.suspect, lineStart: tape.lineStart };
    }
    const written = current.pieces.map((piece) => piece.written);
    const texts = current.quote === '"""' ? dedent(written) : written;
    current.pieces.forEach(({ token }, index) => (token.text = resolveEscapes(texts[index]!)));
  }

  private neverClosed({ start, suspect, quote }: OpenString): never {
    if (!this.isLastPass) throw new UnclosedString(suspect);
    const { reporter } = this.tape;
    return reporter.giveUp(reporter.span(start, start + quote.length), unclosedString(quote));
  }

  /** Reports the string that starts here, and takes as little as is likely to belong to it. */
  private cutShort(quote: string): void {
    const { tape } = this;
    const line = tape.text.slice(tape.offset, tape.lineEnd());
    const interpolation = line.lastIndexOf("${");
    if (interpolation >= 0 && !line.includes("}", interpolation)) {
      const start = tape.offset + interpolation;
      tape.reporter.error(tape.reporter.span(start, start + 2), {
        code: "unclosed-string",
        message: "this `${` is never closed",
        help: "end the interpolation with `}`, or write `\\${` for the characters themselves.",
      });
    } else {
      tape.error(tape.offset + quote.length, unclosedString(quote));
    }
    // The string may have swallowed the closing brackets of its line.
    for (let index = tape.tokens.length - 1; index >= 0; index--) {
      const token = tape.tokens[index]!;
      if (token.startOffset < tape.lineStart) break;
      token.damaged = true;
    }
    const toEnd = quote === '"""' && this.depth === 0;
    tape.emit(T.Invalid, toEnd ? tape.text.length : tape.offset + lengthBeforeClosers(line));
    if (toEnd) for (const token of tape.tokens) token.damaged ||= /^[([{]$/.test(token.image);
  }
}

/** In `"text (a));` the last two characters are likely to be code. */
function lengthBeforeClosers(line: string): number {
  let length = line.length;
  while (")]},; \t".includes(line[length - 1]!)) length--;
  const text = line.slice(0, length);
  let open = (text.match(/[([]/g)?.length ?? 0) - (text.match(/[)\]]/g)?.length ?? 0);
  if (text.lastIndexOf("{") > text.lastIndexOf("}") && line[length] === "}") length++;
  while (open-- > 0 && (line[length] === ")" || line[length] === "]")) length++;
  return length;
}

function unclosedString(quote: string): Wording {
  return {
    code: "unclosed-string",
    message: "this string is never closed",
    label: "it opens here",
    help: `end it with \`${quote}\`.${quote === '"' ? ' A quote inside a string is written `\\"`.' : ""}`,
  };
}

// From what is written between the quotes to the text that it stands for

const SIMPLE_ESCAPES = new Map([
  ["n", "\n"],
  ["t", "\t"],
  ["r", "\r"],
  ["b", "\b"],
  ["f", "\f"],
  ["e", "\x1b"],
  ["0", "\0"],
  ...['"', "'", "\\", "$", "/"].map((character) => [character, character] as const),
]);

/** A surrogate pair is one escape, so that half of one can be refused. */
const ESCAPE =
  /\\(?:u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}|u[\da-fA-F]{4}|u\{[\da-fA-F]+\}|x[\da-fA-F]{2}|0\d+|[^]|$)/gu;
const ESCAPE_HERE = new RegExp(ESCAPE.source, "uy");

function escapeValue(escape: string): string | undefined {
  if (escape.length <= 2) return SIMPLE_ESCAPES.get(escape.slice(1));
  if (!/^\\[ux]/.test(escape)) return undefined;
  const codes = escape.match(/[\da-f]+/gi)!.map((digits) => parseInt(digits, 16));
  if (codes.length === 2) return String.fromCharCode(...codes);
  const code = codes[0]!;
  const isSurrogate = code >= 0xd800 && code <= 0xdfff;
  return isSurrogate || code > 0x10ffff ? undefined : String.fromCodePoint(code);
}

/** Reports the escape at `start` if it is wrong, and returns its end. */
export function checkEscape(tape: TokenTape, start: number): number {
  const end = tape.endOf(ESCAPE_HERE, start);
  const escape = tape.text.slice(start, end);
  if (escapeValue(escape) === undefined) {
    tape.reporter.error(tape.reporter.span(start, end), badEscape(escape));
  }
  return end;
}

function badEscape(escape: string): Wording {
  if (escape.startsWith("\\u")) {
    return {
      code: "bad-escape",
      message: "this `\\u` escape names no character",
      help: "write four hex digits, as in `\\u00e9`, or a code point in braces, as in `\\u{1F600}`.",
    };
  }
  const shown = /^\\[!-~]{1,4}$/.test(escape) ? `\`${escape}\`` : "this backslash";
  return {
    code: "bad-escape",
    message: `${shown} is not an escape`,
    note: 'the escapes are `\\n`, `\\t`, `\\r`, `\\"`, `\\\\`, `\\$`, `\\uXXXX` and `\\u{…}`.',
    help: "for a backslash itself, write `\\\\`.",
  };
}

export function resolveEscapes(written: string): string {
  if (!written.includes("\\")) return written;
  return written.replace(ESCAPE, (escape) => escapeValue(escape) ?? escape);
}

/**
 * Drops the opening line break and the common indent from the pieces of a `"""` string, which lie
 * between its interpolations. Blank lines, and text on the opening line, have no say in the indent.
 */
export function dedent(pieces: readonly string[]): string[] {
  let common: string | undefined;
  pieces.forEach((piece, index) => {
    const lines = piece.split("\n").slice(1);
    lines.forEach((line, lineIndex) => {
      const indent = /^[ \t]*/.exec(line)![0];
      const interpolationFollows = lineIndex === lines.length - 1 && index < pieces.length - 1;
      if (indent !== line || interpolationFollows) common = sharedStart(common ?? indent, indent);
    });
  });
  const width = common?.length ?? 0;
  return pieces.map((piece, index) => {
    let text = piece.replace(/\n([ \t]*)/g, (_, indent: string) => `\n${indent.slice(width)}`);
    if (index === pieces.length - 1) text = text.replace(/\n[ \t]*$/, "\n");
    return index === 0 ? text.replace(/^[ \t]*\n/, "") : text;
  });
}

function sharedStart(a: string, b: string): string {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return a.slice(0, length);
}
