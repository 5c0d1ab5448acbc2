/**
 * The values that templates work on. Fields live in `Map`s and are never read as properties, so no
 * name leads to JavaScript. A `number` is an integer, as the languages print `5.0` and `5` apart.
 */
import { InputError } from "../../support/fault.js";
import { didYouMean } from "../../support/words.js";
import type { Pausable, Work } from "../../support/work.js";

export type Datum = null | boolean | number | Float | string | Datum[] | Fields | Missing;
export type Fields = Map<string, Datum>;

export class Float {
  constructor(readonly value: number) {}
}

/** A name that isn't there. A template can ask about it, and any other use is the error. */
export class Missing {
  constructor(
    private readonly subject: string,
    private readonly name = "",
    private readonly others?: Fields,
  ) {}

  fail(): never {
    const hint = this.others && didYouMean(this.name, this.others.keys());
    return fail(`${this.subject} is missing${hint ? `; ${hint}` : ""}`);
  }
}

export type Present = Exclude<Datum, Missing>;

export const ITEM_BYTES = 16;
export const FIELD_BYTES = 64;
const MATCH_BYTES = 160;
/** Its place in a list, and the pieces that it is joined from. */
const PART_BYTES = 80;

export function fail(message: string): never {
  throw new InputError(message);
}

export function unsupported(construct: string): never {
  return fail(`${construct} is not supported`);
}

export function present(value: Datum): Present {
  return value instanceof Missing ? value.fail() : value;
}

export function isNumber(value: Datum | undefined): value is number | Float {
  return typeof value === "number" || value instanceof Float;
}

export function plainNumber(value: Datum): number {
  if (value instanceof Float) return value.value;
  if (typeof value === "number" || typeof value === "boolean") return Number(value);
  return expected("a number", value);
}

export function integerOf(value: Datum): number {
  return typeof value === "number" ? value : expected("an integer", value);
}

export function stringOf(value: Datum): string {
  return typeof value === "string" ? value : expected("a string", value);
}

export function fieldsOf(value: Datum): Fields {
  return value instanceof Map ? value : expected("a record", value);
}

export function exactInteger(value: number): number {
  return Number.isSafeInteger(value) ? value + 0 : fail("an integer is beyond ±(2^53 − 1)");
}

export function expected(kind: string, value: Datum): never {
  return fail(`expected ${kind}, but got ${kindOf(value)}`);
}

export function kindOf(given: Datum): string {
  const value = present(given);
  if (value === null) return "none";
  if (typeof value === "number") return "an integer";
  if (typeof value !== "object") return `a ${typeof value}`;
  return value instanceof Float ? "a float" : Array.isArray(value) ? "a list" : "a record";
}

/** Python and Go agree: zero and what is empty are false. */
export function isTrue(given: Datum): boolean {
  const value = present(given);
  if (value instanceof Float) return value.value !== 0;
  if (value instanceof Map) return value.size > 0;
  return Array.isArray(value) ? value.length > 0 : Boolean(value);
}

/** By code point, which is not JavaScript's order beyond U+FFFF. */
export function compareText(left: string, right: string, work: Work): number {
  let at = 0;
  while (at < left.length && left[at] === right[at]) at++;
  work.scan(at);
  return (left.codePointAt(at) ?? -1) - (right.codePointAt(at) ?? -1);
}

export function lengthOfText(text: string, work: Work): number {
  work.scan(text.length);
  let length = 0;
  for (let at = 0; at < text.length; at += text.codePointAt(at)! > 0xffff ? 2 : 1) length++;
  return length;
}

export function holdList(length: number, work: Work): void {
  work.hold(ITEM_BYTES * (length + 1));
  work.scan(length);
}

/** Call it before writing each of so many items as a text of its own, so that too many fail at once. */
export function holdParts(count: number, work: Work): void {
  work.hold(PART_BYTES * count);
}

export function charactersOf(text: string, work: Work): string[] {
  holdList(text.length, work);
  return [...text];
}

export function repeatText(text: string, times: number, work: Work): string {
  work.holdText(text.length * Math.max(times, 0));
  return text.repeat(Math.max(times, 0));
}

/** Call it before `String.replace`, which finds and keeps all the matches first. No match may be empty. */
export function holdMatches(text: string, pattern: RegExp, work: Work): number {
  let count = 0;
  for (pattern.lastIndex = 0; pattern.test(text); count++) work.hold(MATCH_BYTES);
  return count;
}

/** `String.replace` is slow to start with a function, and a list may hold many short texts. */
export function replaceEach(
  text: string,
  pattern: RegExp,
  replacement: (found: string) => string,
  work: Work,
): string {
  if (holdMatches(text, pattern, work) === 0) return text;
  let replaced = "";
  let end = 0;
  for (let found; (found = pattern.exec(text)); end = pattern.lastIndex) {
    replaced += text.slice(end, found.index) + replacement(found[0]);
  }
  return replaced + text.slice(end);
}

export function joinText(parts: readonly string[], separator: string, work: Work): string {
  work.step(parts.length);
  work.holdText(parts.reduce((total, part) => total + part.length + separator.length, 0));
  return parts.join(separator);
}

/** Reads the form that the native `std/prompt.tagged` writes. */
export function* readTagged(data: unknown, work: Work): Pausable<Datum> {
  if (!Array.isArray(data)) return data as Datum;
  const [tag, ...parts] = data as unknown[];
  if (tag === "float") return new Float(Number(parts[0]));
  work.hold(FIELD_BYTES + ITEM_BYTES * parts.length);
  const values: Datum[] = [];
  for (const part of parts) {
    values.push(Array.isArray(part) ? yield* readTagged(part, work) : (part as Datum));
    yield;
  }
  if (tag === "list") return values;
  const fields: Fields = new Map();
  for (let at = 0; at < values.length; at += 2) {
    fields.set(values[at] as string, values[at + 1]!);
    yield;
  }
  return fields;
}

const MAX_NESTING = 100;
const MAX_TOKENS_IN_TAG = 2000;
const MAX_TAG_LENGTH = 250_000;
const TOKEN_BYTES = 128;

/** One use of a template: the text so far, and the place that an error would name. */
export class Rendering {
  /** The offset in the template of what is being read or carried out. */
  at = 0;
  output: string[] = [];
  /** Of the bytes that `work` holds, those that outlive the present round of a loop. */
  private lastingBytes = 0;

  constructor(
    public template: string,
    readonly work: Work,
  ) {}

  get line(): number {
    let line = 1;
    for (let at = 0; at < this.at; at++) if (this.template[at] === "\n") line++;
    return line;
  }

  write(text: string): void {
    const before = this.work.heldBytes;
    this.work.holdText(text.length);
    this.lastingBytes += this.work.heldBytes - before;
    // Slicing a sum makes V8 copy it, so that it can't keep a longer text alive.
    this.output.push((" " + text).slice(1));
  }

  /** Note this before a loop, for `endRound`. */
  get passingBytes(): number {
    return this.work.heldBytes - this.lastingBytes;
  }

  /** What a round of a loop has worked out is garbage after it, apart from its output. */
  endRound(passingBytesBefore: number): void {
    this.work.release(Math.max(0, this.passingBytes - passingBytesBefore));
  }

  /** For a value that is assigned outside its block. It may hold anything made so far. */
  keep(value: Datum): void {
    if (value === null || typeof value === "boolean" || isNumber(value)) return;
    this.lastingBytes = this.work.heldBytes;
  }

  /** The template as far as the tag at `at` may reach, since a tag is read without a pause. */
  get upToTagLimit(): string {
    return this.template.slice(0, this.at + MAX_TAG_LENGTH);
  }

  /** For what is still open at the end of `upToTagLimit`. */
  failAsOpen(subject: string): never {
    const isCut = this.at + MAX_TAG_LENGTH < this.template.length;
    const limit = `is not closed within ${MAX_TAG_LENGTH} characters, the most that a tag may have`;
    return fail(`${subject} ${isCut ? limit : "is never closed"}`);
  }

  /** Charges for one more token of a tag that has `count` already. */
  addToken(count: number): void {
    if (count >= MAX_TOKENS_IN_TAG) fail(`a tag has more than ${MAX_TOKENS_IN_TAG} parts`);
    this.work.step();
    this.work.hold(TOKEN_BYTES);
  }
}

export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING) fail(`the template nests more than ${MAX_NESTING} deep`);
}
