/**
 * Gives what `JSON.parse` gives, but pauses, pays for what it builds, and keeps long integers. Open
 * containers are on a stack of its own, so any depth can be read. A streaming library won't do: it
 * reads bytes one at a time, which is slow for long strings and loses lone surrogates.
 */
import type { Pausable, Work } from "../../support/work.js";
import { longInteger, type ExactNumber } from "./exact-number.js";
import { CONTAINER_BYTES, MEMBER_BYTES, stringWeight, VALUE_BYTES } from "./weight.js";

export interface JsonOptions {
  /** Long integers are rounded, as by `JSON.parse`, and not made `ExactNumber`s. */
  readonly roundsIntegers?: boolean;
  /** Told of each key that an object gives again. The last value is the one that is kept. */
  readonly onRepeatedKey?: (key: string) => void;
}

/** An open array is the place in `items` where its own begin. */
type Open = number | Record<string, unknown>;

const CHARACTERS_BETWEEN_PAUSES = 1024;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
/** What may be a list of numbers alone, which is worth handing to `JSON.parse` unless it is too long. */
const VECTOR_START = /\[[-+.\deE, \n\r\t]{64}/y;
const MAX_VECTOR_LENGTH = 128 * 1024;
export const MAY_HOLD_LONG_INTEGER = /(?:^|[:,[])\s*-?\d{16}/;
const INTEGER = /^-?\d+$/;
/** Part of a string: so many escapes and runs between them that no match takes long. */
const STRING_PART = /(?:[^"\\]{1,512}|\\[^]){0,128}/y;
const SPACE = /[ \n\r\t]*/y;
const WORDS = { t: true, f: false, n: null } as const;
const LAST_INDEX = 2 ** 32 - 2;
/** A text that has made this much, at this rate for each character, may well not fit. */
const SWELLING = { bytes: 2 * 1024 * 1024, rate: 6 };
const SPARSE_BYTES = 192;
/** V8 keeps each name in a table, and describes a shape for it. */
const NEW_KEY_BYTES = 256;

export class JsonParser {
  private at = 0;
  private unpaidBytes = 0;
  private paidBytes = 0;
  private hasPaidAhead = false;
  private expectsVectors = true;
  private readonly open: Open[] = [];
  /** The elements so far of each open array, and the key that awaits a value in each open object. */
  private readonly items: unknown[] = [];
  private readonly keys = new Set<string>();

  constructor(
    private readonly text: string,
    private readonly work: Pick<Work, "hold">,
    private readonly options: JsonOptions,
  ) {}

  /** Throws a `SyntaxError`. */
  *parse(): Pausable<unknown> {
    const { open, items } = this;
    let expected: "value" | "key" | "separator" = "value";
    let value: unknown;
    for (let pauseAt = CHARACTERS_BETWEEN_PAUSES; ;) {
      if (this.at >= pauseAt) {
        this.pay();
        yield;
        const swells = this.paidBytes > Math.max(SWELLING.bytes, SWELLING.rate * this.at);
        if (swells && !this.hasPaidAhead) yield* this.payAhead();
        pauseAt = this.at + CHARACTERS_BETWEEN_PAUSES;
      }
      const next = this.peek();
      if (expected === "separator") {
        const container = open.at(-1);
        if (container === undefined) break;
        const isArray = typeof container === "number";
        if (isArray) items.push(value);
        else this.setMember(container, items.pop() as string, value);
        this.unpaidBytes += VALUE_BYTES;
        if (this.takes(",")) {
          expected = isArray ? "value" : "key";
        } else {
          this.require(isArray ? "]" : "}");
          open.pop();
          value = isArray ? items.splice(container) : container;
        }
      } else if (next === '"') {
        const start = this.at++;
        while (!this.skipsToQuote()) yield;
        value = this.stringFrom(start);
        if (expected === "key") {
          this.require(":");
          items.push(value);
        }
        expected = expected === "key" ? "value" : "separator";
      } else if (expected === "key") {
        throw this.unexpected();
      } else if (next === "[" && (value = this.vector())) {
        expected = "separator";
      } else if (next === "[" || next === "{") {
        this.at++;
        this.unpaidBytes += CONTAINER_BYTES;
        if (this.takes(next === "[" ? "]" : "}")) {
          value = next === "[" ? [] : {};
          expected = "separator";
        } else {
          open.push(next === "[" ? items.length : {});
          expected = next === "[" ? "value" : "key";
        }
      } else {
        value = next === "t" || next === "f" || next === "n" ? this.word(next) : this.number();
        expected = "separator";
      }
    }
    if (this.at < this.text.length) throw this.unexpected();
    this.pay();
    return value;
  }

  private pay(): void {
    if (this.unpaidBytes <= 0) return;
    this.work.hold(this.unpaidBytes);
    this.paidBytes += this.unpaidBytes;
    this.unpaidBytes = 0;
  }

  /** Pays now for the containers and values to come, so that what can't fit is never built. */
  private *payAhead(): Pausable {
    const { text } = this;
    let bytes = 0;
    let isInString = false;
    for (let at = this.at, passed = 1; at < text.length; at++, passed++) {
      const character = text[at];
      if (character === '"') isInString = !isInString;
      else if (isInString) at += Number(character === "\\");
      else if (character === "[" || character === "{") bytes += CONTAINER_BYTES;
      else if (character === ",") bytes += VALUE_BYTES;
      if (passed % CHARACTERS_BETWEEN_PAUSES === 0) yield;
    }
    this.hasPaidAhead = true;
    this.work.hold(bytes);
    this.unpaidBytes -= bytes;
  }

  /** The next character that is not white space. */
  private peek(): string | undefined {
    if (this.text.charCodeAt(this.at) <= 0x20) this.skip(SPACE);
    return this.text[this.at];
  }

  private skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    const matches = pattern.test(this.text);
    if (matches) this.at = pattern.lastIndex;
    return matches;
  }

  private takes(character: string): boolean {
    if (this.peek() !== character) return false;
    this.at++;
    return true;
  }

  private require(character: string): void {
    if (!this.takes(character)) throw this.unexpected();
  }

  /** Moves on through a string, and says whether that reached its closing quote. */
  private skipsToQuote(): boolean {
    const from = this.at;
    this.skip(STRING_PART);
    if (this.text[this.at] === '"') return true;
    if (this.at === from) throw new SyntaxError("Unterminated string in JSON");
    return false;
  }

  private stringFrom(start: number): string {
    const length = ++this.at - start;
    this.unpaidBytes += stringWeight(length);
    if (length > CHARACTERS_BETWEEN_PAUSES) this.pay();
    try {
      // Unlike a slice, this doesn't keep the whole text alive.
      return JSON.parse(this.text.slice(start, this.at)) as string;
    } catch {
      throw new SyntaxError(`Bad escape or control character in the string at position ${start}`);
    }
  }

  /** Embeddings are mostly these. Read natively, they are faster to get and take half the room. */
  private vector(): number[] | undefined {
    VECTOR_START.lastIndex = this.at;
    if (!this.expectsVectors || !VECTOR_START.test(this.text)) return undefined;
    const ahead = this.text.slice(this.at, this.at + MAX_VECTOR_LENGTH);
    const written = ahead.slice(0, ahead.indexOf("]") + 1);
    const numbers = numbersIn(written);
    if (numbers) {
      this.at += written.length;
      this.unpaidBytes += CONTAINER_BYTES + VALUE_BYTES * numbers.length;
    } else {
      // Each wrong guess would cost a look far ahead.
      this.expectsVectors = false;
    }
    return numbers;
  }

  private word(initial: keyof typeof WORDS): boolean | null {
    const spelling = String(WORDS[initial]);
    if (!this.text.startsWith(spelling, this.at)) throw this.unexpected();
    this.at += spelling.length;
    return WORDS[initial];
  }

  private number(): number | ExactNumber {
    const start = this.at;
    if (!this.skip(NUMBER)) throw this.unexpected();
    const digits = this.text.slice(start, this.at);
    const number = Number(digits);
    const isLong = Math.abs(number) > Number.MAX_SAFE_INTEGER && INTEGER.test(digits);
    if (!isLong || this.options.roundsIntegers) return number;
    this.unpaidBytes += CONTAINER_BYTES + stringWeight(digits.length);
    return longInteger(digits);
  }

  private setMember(object: Record<string, unknown>, key: string, value: unknown): void {
    const { onRepeatedKey } = this.options;
    if (onRepeatedKey && Object.hasOwn(object, key)) onRepeatedKey(key);
    this.unpaidBytes += this.keys.has(key) ? MEMBER_BYTES : NEW_KEY_BYTES;
    this.keys.add(key);
    if (key[0]! >= "0" && key[0]! <= "9" && !(LAST_INDEX in object)) {
      // For the key "1000", V8 would make room for all below it, unless the object is known to be sparse.
      object[LAST_INDEX] = null;
      delete object[LAST_INDEX];
      this.unpaidBytes += SPARSE_BYTES;
    }
    if (key in Object.prototype) {
      const plain = { value, writable: true, enumerable: true, configurable: true };
      Object.defineProperty(object, key, plain);
    } else {
      object[key] = value;
    }
  }

  private unexpected(): SyntaxError {
    const found = this.text[this.at];
    if (found === undefined) return new SyntaxError("Unexpected end of JSON input");
    return new SyntaxError(`Unexpected ${JSON.stringify(found)} in JSON at position ${this.at}`);
  }
}

/** Gives nothing for a list of anything else, or of numbers that may have been rounded. */
function numbersIn(written: string): number[] | undefined {
  let items: unknown[];
  try {
    items = JSON.parse(written) as unknown[];
  } catch {
    return undefined; // The slow way finds the place of the mistake.
  }
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (typeof item !== "number" || Math.abs(item) > Number.MAX_SAFE_INTEGER) return undefined;
  }
  return items as number[];
}
