/**
 * Strings are JavaScript's, in UTF-16, but scripts count code points. Finding out how the two relate
 * takes a pass over the string, so the meter keeps the answer for the last few long strings.
 *
 * V8 also puts off work: `a + b` copies nothing until it is read, and a slice keeps its whole parent
 * alive. `readText` and `sliceText` see to it that neither hides memory from the limit.
 */
import type { Meter } from "./meter.js";
import { STRING_HEADER_BYTES, stringBytes } from "./sizes.js";

const MAX_SHORT_LENGTH = 64;
const RECENT_TEXTS = 8;
/** The offset of every so many code points is kept. */
const STRIDE = 32;
/** V8 copies a slice that is shorter than this. */
const MIN_SHARED_SLICE = 13;
const SURROGATE = /[\uD800-\uDFFF]/;

export class TextIndex {
  /** In code points; -1 until it is needed. */
  private count = -1;
  /** Absent when each code point is one unit. */
  private offsets: number[] | undefined;

  constructor(public text: string) {}

  get length(): number {
    if (this.count < 0) this.build();
    return this.count;
  }

  /** The UTF-16 offset of a position from 0 to `length`. */
  offsetOf(position: number): number {
    if (this.length === this.text.length) return position;
    if (position >= this.count) return this.text.length;
    let offset = this.offsets![Math.floor(position / STRIDE)]!;
    for (let rest = position % STRIDE; rest > 0; rest--) offset += widthAt(this.text, offset);
    return offset;
  }

  /** The position of a UTF-16 offset. */
  positionOf(offset: number): number {
    if (this.length === this.text.length) return offset;
    let position = 0;
    for (let at = 0; at < offset; at += widthAt(this.text, at)) position++;
    return position;
  }

  /** The index of a part of this text, which needs no pass if this one found nothing. */
  forPart(part: string): TextIndex {
    const index = new TextIndex(part);
    if (this.length === this.text.length) index.count = part.length;
    return index;
  }

  private build(): void {
    const { text } = this;
    if (!SURROGATE.test(text)) {
      this.count = text.length;
      return;
    }
    this.offsets = [];
    this.count = 0;
    for (let offset = 0; offset < text.length; offset += widthAt(text, offset)) {
      if (this.count++ % STRIDE === 0) this.offsets.push(offset);
    }
  }
}

export function widthAt(text: string, offset: number): number {
  return text.codePointAt(offset)! > 0xffff ? 2 : 1;
}

export function isShortText(text: string): boolean {
  return text.length <= MAX_SHORT_LENGTH;
}

export function indexText(text: string, meter: Meter): TextIndex {
  if (isShortText(text)) return new TextIndex(text);
  // Recognising a string takes no time, unless it is an equal copy.
  meter.mayHaveScanned(text.length);
  const mayBeCopy = meter.unreadJoins.take(text.length);
  for (const index of meter.recentTexts) {
    if (index.text === text) {
      index.text = text;
      if (mayBeCopy) meter.suspect(stringBytes(text.length));
      return index;
    }
  }
  meter.scan(text.length);
  meter.suspect(stringBytes(text.length));
  return remember(new TextIndex(text), meter);
}

export function remember(index: TextIndex, meter: Meter): TextIndex {
  if (isShortText(index.text)) return index;
  const { recentTexts } = meter;
  if (recentTexts.unshift(index) > RECENT_TEXTS) recentTexts.pop();
  // These may be garbage, which no measurement counts. More than the limit certainly is.
  let bytes = 0;
  for (const { text } of recentTexts) bytes += stringBytes(text.length);
  while (bytes > meter.maxBytes && recentTexts.length > 1) {
    bytes -= stringBytes(recentTexts.pop()!.text.length);
  }
  return index;
}

/** Call it before looking inside a script's string. `extent` is how much of it will be read. */
export function readText(text: string, meter: Meter, extent = text.length): void {
  if (isShortText(text)) return;
  indexText(text, meter);
  meter.scan(extent);
}

/** By UTF-16 offsets. A slice never keeps alive more than twice its own length, or a short parent. */
export function sliceText(text: string, start: number, end: number, meter: Meter): string {
  const slice = text.slice(start, end);
  if (slice.length >= MIN_SHARED_SLICE && Math.clz32(slice.length) === Math.clz32(text.length)) {
    meter.allocate(STRING_HEADER_BYTES);
    return slice;
  }
  meter.allocateString(slice.length);
  // Slicing a sum makes V8 copy it first.
  return slice.length < MIN_SHARED_SLICE || isShortText(text) ? slice : (" " + slice).slice(1);
}

/** By code points: -1, 0 or 1. */
export function compareTexts(a: string, b: string, meter: Meter): number {
  const length = Math.min(a.length, b.length);
  readText(a, meter, 0);
  readText(b, meter, 0);
  let offset = 0;
  while (offset < length && a.charCodeAt(offset) === b.charCodeAt(offset)) offset++;
  meter.scan(offset);
  if (offset === length) return Math.sign(a.length - b.length);
  return a.codePointAt(offset)! < b.codePointAt(offset)! ? -1 : 1;
}

const PARTS_PER_CHUNK = 4096;
const MAX_CHUNK_LENGTH = 2 ** 20;

/** Builds a long string from many pieces, within the limits. */
export class TextBuilder {
  private readonly chunks: string[] = [];
  private parts: string[] = [];
  private length = 0;
  private joinedLength = 0;

  constructor(private readonly meter: Meter) {}

  add(part: string): void {
    this.length += part.length;
    this.meter.checkStringLength(this.length);
    this.meter.allocate(2 * part.length);
    const isSmall = this.length - this.joinedLength < MAX_CHUNK_LENGTH;
    if (this.parts.push(part) < PARTS_PER_CHUNK && isSmall) return;
    this.joinedLength = this.length;
    this.chunks.push(this.parts.join(""));
    this.parts = [];
  }

  /** As a JSON string, which is also how the language writes one. */
  addQuoted(text: string): void {
    if (isShortText(text)) return this.add(JSON.stringify(text));
    // Escapes can make it six times as long, so it is charged for in pieces.
    readText(text, this.meter);
    this.add('"');
    for (let start = 0; start < text.length;) {
      const last = Math.min(start + PARTS_PER_CHUNK, text.length) - 1;
      const end = last + widthAt(text, last);
      this.add(JSON.stringify(text.slice(start, end)).slice(1, -1));
      start = end;
    }
    this.add('"');
  }

  finish(): string {
    this.meter.scan(this.length);
    this.meter.allocate(STRING_HEADER_BYTES);
    const last = this.parts.join("");
    return this.chunks.length === 0 ? last : [...this.chunks, last].join("");
  }
}
