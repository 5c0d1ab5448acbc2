/**
 * A strict JSON parser. `JSON.parse` won't do: it reorders integer-like keys, drops repeated ones,
 * reads `1e999` as Infinity, and can't be paused, or stopped at a limit.
 */
import {
  JSON_ARRAY,
  JSON_BOOL,
  JSON_NUMBER,
  JSON_OBJECT,
  JSON_STRING,
} from "../../check/builtin-types.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import type { Meter } from "../meter.js";
import { PIECE, resumably } from "../pieces.js";
import { COMPOUND_BYTES } from "../sizes.js";
import { readText, sliceText, widthAt } from "../text.js";
import { Compound, Cons, err, ok } from "../values.js";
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
  const decoder = new Decoder(text, meter);
  return resumably(meter, () => {
    try {
      const document = decoder.next();
      return document && ok(document);
    } catch (error) {
      if (!(error instanceof MalformedJson)) throw error;
      meter.allocateString(error.message.length);
      return err(error.message);
    }
  });
}

class Decoder {
  private offset = 0;
  private document: Compound | undefined;
  private readonly levels: Level[] = [];

  constructor(
    private readonly text: string,
    private readonly meter: Meter,
  ) {}

  /** Reads a piece, and gives the document after the last. */
  next(): Compound | undefined {
    const { levels } = this;
    this.document ??= this.value();
    for (let count = 0; levels.length > 0; count++) {
      if (count === PIECE) return undefined;
      this.nextItem(levels[levels.length - 1]!);
    }
    this.skipSpace();
    if (this.offset < this.text.length) throw this.expected("the end of the text");
    return this.document;
  }

  /** An array or an object comes back empty, and is filled by `nextItem`. */
  private value(): Compound {
    this.meter.step(1);
    this.meter.allocate(NODE_BYTES);
    const next = this.skipSpace();
    if (next === Char.Quote) return new Compound(JSON_STRING, this.string());
    if (next === Char.Minus || isDigit(next)) return new Compound(JSON_NUMBER, this.number());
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
    const key = this.string();
    this.skipSpace();
    if (!this.accept(Char.Colon)) throw this.expected("`:`");
    this.meter.allocate(COMPOUND_BYTES);
    return new Compound(MEMBER, key, this.value());
  }

  private string(): string {
    const { text, meter } = this;
    const start = ++this.offset;
    let hasEscapes = false;
    for (let next = this.peek(); next !== Char.Quote; next = this.peek()) {
      if (next === Char.Backslash) {
        if (!ESCAPE.test(text.slice(this.offset, this.offset + 6))) {
          throw this.malformed("unknown escape in a string");
        }
        hasEscapes = true;
        this.offset++;
      } else if (next < Char.Space) {
        if (this.offset >= text.length) throw this.expected('the closing `"` of a string');
        throw this.malformed(`${this.found()} has to be escaped in a string`);
      }
      this.offset++;
    }
    const end = this.offset++;
    if (!hasEscapes) return sliceText(text, start, end, meter);
    meter.allocateString(end - start);
    return JSON.parse(text.slice(start - 1, end + 1)) as string;
  }

  private number(): number {
    const start = this.offset;
    this.accept(Char.Minus);
    if (!this.accept(Char.Zero)) this.digits();
    if (this.accept(Char.Point)) this.digits();
    if (this.accept(Char.LowerE) || this.accept(Char.UpperE)) {
      if (!this.accept(Char.Plus)) this.accept(Char.Minus);
      this.digits();
    }
    const number = Number(this.text.slice(start, this.offset));
    if (Number.isFinite(number)) return number;
    this.offset = start;
    throw this.malformed("the number is too large for a float");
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
    for (; ; this.offset++) {
      const next = this.peek();
      const isSpace =
        next === Char.Space || next === Char.LineFeed || next === Char.Return || next === Char.Tab;
      if (!isSpace) return next;
    }
  }

  private found(): string {
    const point = this.text.codePointAt(this.offset);
    if (point === undefined) return "the end of the text";
    const character = String.fromCodePoint(point);
    if (!/[\p{C}\p{Z}]/u.test(character)) return `\`${character}\``;
    return `U+${point.toString(16).toUpperCase().padStart(4, "0")}`;
  }

  private expected(what: string): MalformedJson {
    return this.malformed(`expected ${what}, found ${this.found()}`);
  }

  private malformed(problem: string): MalformedJson {
    const { text } = this;
    let line = 1;
    let column = 1;
    for (let at = 0; at < this.offset; at += widthAt(text, at)) {
      if (text[at] === "\n") [line, column] = [line + 1, 1];
      else column++;
    }
    return new MalformedJson(`invalid JSON at line ${line}, column ${column}: ${problem}`);
  }
}

function isDigit(char: Char): boolean {
  return char >= Char.Zero && char <= Char.Nine;
}
