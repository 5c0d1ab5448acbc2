/**
 * A strict JSON parser. `JSON.parse` won't do: it reorders integer-like keys, drops repeated ones,
 * reads `1e999` as Infinity, and can't be paused, or stopped at a limit.
 */
import { MAX_JSON_NESTING } from "../../../support/limits.js";
import type { Pausable } from "../../../support/work.js";
import { JSON_ARRAY, JSON_BOOL, JSON_OBJECT, JSON_STRING } from "../../check/builtin-types.js";
import type { Meter } from "../meter.js";
import { asPieces, PIECE, resumably } from "../pieces.js";
import { COMPOUND_BYTES } from "../sizes.js";
import { countCodePoints, pieceEnd, TEXT_PIECE } from "../text-index.js";
import { readText, sliceText, TextBuilder } from "../text.js";
import { Compound, Cons, err, ok } from "../values.js";
import { jsonNumber, WrittenNumber } from "./numbers.js";
import { MEMBER, nestedTooDeeply, NODE_BYTES, NULL } from "./values.js";

const enum Char {
  Tab = 0x09,
  LineFeed = 0x0a,
  Return = 0x0d,
  Space = 0x20,
  Quote = 0x22,
  Plus = 0x2b,
  Comma = 0x2c,
  Minus = 0x2d,
  Point = 0x2e,
  Zero = 0x30,
  Nine = 0x39,
  Colon = 0x3a,
  UpperE = 0x45,
  OpenBracket = 0x5b,
  Backslash = 0x5c,
  CloseBracket = 0x5d,
  LowerE = 0x65,
  OpenBrace = 0x7b,
  CloseBrace = 0x7d,
}

const USUAL_SPACE = 256;
const SPACE = /^[ \t\r\n]*/;
const ESCAPE = /^\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/;

const WORDS: readonly (readonly [string, Compound])[] = [
  ["true", new Compound(JSON_BOOL, true)],
  ["false", new Compound(JSON_BOOL, false)],
  ["null", NULL],
];

class MalformedJson extends Error {}

/** An array or an object that is being read. */
interface Level {
  readonly close: Char;
  readonly container: Compound;
  last: Cons | null;
}

/** Gives a `Result[Json, string]`. It may pause, so it is for the interpreter alone. */
export function decodeJson(meter: Meter, text: string): Compound {
  readText(text, meter);
  meter.allocate(COMPOUND_BYTES);
  return resumably(meter, asPieces(new Decoder(text, meter).decode()));
}

class Decoder {
  private offset = 0;
  private readonly levels: Level[] = [];
  /** The rest of the reading of a long string, and of the member whose key it is. */
  private unfinished: Pausable | undefined;

  constructor(
    private readonly text: string,
    private readonly meter: Meter,
  ) {}

  *decode(): Pausable<Compound> {
    try {
      const document = this.value();
      while (!this.readPiece()) yield;
      this.skipSpace();
      if (this.offset < this.text.length) throw this.expected("the end of the text");
      return ok(document);
    } catch (error) {
      if (!(error instanceof MalformedJson)) throw error;
      const message = `invalid JSON at ${yield* this.place()}: ${error.message}`;
      this.meter.allocateString(message.length);
      return err(message);
    }
  }

  /** Gives whether the document is complete. */
  private readPiece(): boolean {
    const { levels, unfinished } = this;
    if (unfinished?.next().done && this.unfinished === unfinished) this.unfinished = undefined;
    const end = this.offset + TEXT_PIECE;
    for (let count = 0; !this.unfinished && count < PIECE && this.offset < end; count++) {
      if (levels.length === 0) return true;
      this.nextItem(levels[levels.length - 1]!);
    }
    return false;
  }

  /** An array or an object comes back empty, and is filled by `nextItem`. */
  private value(): Compound {
    this.meter.step(1);
    this.meter.allocate(NODE_BYTES);
    const next = this.skipSpace();
    if (next === Char.Quote) return this.string(new Compound(JSON_STRING, ""));
    if (next === Char.Minus || isDigit(next)) return this.number();
    if (next === Char.OpenBracket)
      return this.open(new Compound(JSON_ARRAY, null), Char.CloseBracket);
    if (next === Char.OpenBrace) return this.open(new Compound(JSON_OBJECT, null), Char.CloseBrace);
    for (const [word, value] of WORDS) {
      if (!this.text.startsWith(word, this.offset)) continue;
      this.offset += word.length;
      return value;
    }
    throw this.expected("a value");
  }

  private open(container: Compound, close: Char): Compound {
    if (this.levels.length >= MAX_JSON_NESTING) throw nestedTooDeeply();
    this.offset++;
    this.levels.push({ close, container, last: null });
    return container;
  }

  private nextItem(level: Level): void {
    const { close, last } = level;
    this.skipSpace();
    if (this.accept(close)) {
      this.levels.pop();
      return;
    }
    if (last && !this.accept(Char.Comma)) {
      throw this.expected(`\`,\` or \`${String.fromCharCode(close)}\``);
    }
    level.last = new Cons(close === Char.CloseBrace ? this.member() : this.value(), null);
    if (last) last.tail = level.last;
    else level.container.first = level.last;
  }

  private member(): Compound {
    if (this.skipSpace() !== Char.Quote) throw this.expected("a key in double quotes");
    this.meter.allocate(COMPOUND_BYTES);
    const member = this.string(new Compound(MEMBER, "", NULL));
    if (this.unfinished) this.unfinished = this.afterLongKey(this.unfinished, member);
    else this.afterKey(member);
    return member;
  }

  private afterKey(member: Compound): void {
    this.skipSpace();
    if (!this.accept(Char.Colon)) throw this.expected("`:`");
    member.second = this.value();
  }

  private *afterLongKey(key: Pausable, member: Compound): Pausable {
    yield* key;
    this.afterKey(member);
  }

  /** Reads a string into the first field of `holder`, or leaves that `unfinished`. */
  private string(holder: Compound): Compound {
    const { text, meter } = this;
    const start = ++this.offset;
    const hasEscapes = this.skipCharacters();
    if (this.peek() !== Char.Quote) {
      this.offset = start;
      this.unfinished = this.longString(holder);
      return holder;
    }
    const end = this.offset++;
    if (hasEscapes) meter.allocateString(end - start);
    holder.first = hasEscapes ? unescaped(text, start, end) : sliceText(text, start, end, meter);
    return holder;
  }

  private *longString(holder: Compound): Pausable {
    const { text, meter, offset: first } = this;
    /** From the first escape on. Without one, the string may be a slice of the text. */
    let copy: TextBuilder | undefined;
    do {
      const start = this.offset;
      if (this.skipCharacters() && !copy)
        (copy = new TextBuilder(meter)).add(text.slice(first, start));
      copy?.add(unescaped(text, start, this.offset));
      yield;
    } while (!this.accept(Char.Quote));
    holder.first = copy ? copy.finish() : sliceText(text, first, this.offset - 1, meter);
  }

  /** Goes to the closing quote, or a piece nearer to it. Gives whether it passed an escape. */
  private skipCharacters(): boolean {
    const { text } = this;
    const end = this.offset + TEXT_PIECE;
    let hasEscapes = false;
    for (let next = this.peek(); next !== Char.Quote && this.offset < end; next = this.peek()) {
      if (next === Char.Backslash) {
        const escape = ESCAPE.exec(text.slice(this.offset, this.offset + 6));
        if (!escape) throw new MalformedJson("unknown escape in a string");
        hasEscapes = true;
        this.offset += escape[0].length;
      } else if (next < Char.Space) {
        if (this.offset >= text.length) throw this.expected('the closing `"` of a string');
        throw new MalformedJson(`${this.found()} has to be escaped in a string`);
      } else {
        this.offset++;
      }
    }
    return hasEscapes;
  }

  private number(): Compound {
    const start = this.offset;
    this.accept(Char.Minus);
    if (!this.accept(Char.Zero)) this.digits();
    if (this.accept(Char.Point)) this.digits();
    if (this.accept(Char.LowerE) || this.accept(Char.UpperE)) {
      if (!this.accept(Char.Plus)) this.accept(Char.Minus);
      this.digits();
    }
    const number = jsonNumber(this.text.slice(start, this.offset));
    if (number instanceof WrittenNumber)
      number.digits = sliceText(this.text, start, this.offset, this.meter);
    if (Number.isFinite(number.first)) return number;
    this.offset = start;
    throw new MalformedJson("the number is too large for a float");
  }

  private digits(): void {
    if (!isDigit(this.peek())) throw this.expected("a digit");
    while (isDigit(this.peek())) this.offset++;
  }

  /** -1 at the end. */
  private peek(): Char {
    const code: number = this.offset < this.text.length ? this.text.charCodeAt(this.offset) : -1;
    return code;
  }

  private accept(char: Char): boolean {
    if (this.peek() !== char) return false;
    this.offset++;
    return true;
  }

  /** Gives the character after the space. */
  private skipSpace(): Char {
    for (const end = this.offset + USUAL_SPACE; this.offset < end; this.offset++) {
      const next = this.peek();
      const isSpace =
        next === Char.Space || next === Char.LineFeed || next === Char.Return || next === Char.Tab;
      if (!isSpace) return next;
    }
    // A pattern is slower to start, but several times as quick.
    this.offset += SPACE.exec(this.text.slice(this.offset))![0].length;
    return this.peek();
  }

  private found(): string {
    const point = this.text.codePointAt(this.offset);
    if (point === undefined) return "the end of the text";
    const character = String.fromCodePoint(point);
    if (!/[\p{C}\p{Z}]/u.test(character)) return `\`${character}\``;
    return `U+${point.toString(16).toUpperCase().padStart(4, "0")}`;
  }

  private expected(what: string): MalformedJson {
    return new MalformedJson(`expected ${what}, found ${this.found()}`);
  }

  private *place(): Pausable<string> {
    const { text, offset } = this;
    let line = 1;
    let column = 1;
    for (let start = 0; start < offset;) {
      const piece = text.slice(start, (start = Math.min(pieceEnd(text, start), offset)));
      const lines = piece.split("\n");
      line += lines.length - 1;
      column = (lines.length > 1 ? 1 : column) + countCodePoints(lines.at(-1)!);
      if (start < offset) yield;
    }
    return `line ${line}, column ${column}`;
  }
}

function unescaped(text: string, start: number, end: number): string {
  return JSON.parse(`"${text.slice(start, end)}"`) as string;
}

function isDigit(char: Char): boolean {
  return char >= Char.Zero && char <= Char.Nine;
}
