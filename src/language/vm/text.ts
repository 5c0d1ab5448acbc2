/**
 * Finding the code points of a string takes a pass over it, so the meter keeps the index of the last
 * few long strings.
 *
 * V8 also puts off work: `a + b` copies nothing until it is read, and a slice keeps its whole parent
 * alive. `readText` and `sliceText` see to it that neither hides memory from the limit.
 */
import type { Meter } from "./meter.js";
import { STRING_HEADER_BYTES, stringBytes } from "./sizes.js";
import { pieceEnd, TextIndex } from "./text-index.js";

const MAX_SHORT_LENGTH = 64;
const RECENT_TEXTS = 8;
/** V8 copies a slice that is shorter than this. */
const MIN_SHARED_SLICE = 13;
/** Texts are compared so many units at a time, until they differ. */
const COMPARED_AT_ONCE = 256;

export function isShortText(text: string): boolean {
  return text.length <= MAX_SHORT_LENGTH;
}

export function indexText(text: string, meter: Meter): TextIndex {
  if (isShortText(text)) return new TextIndex(text);
  // Recognising a string takes no time, unless it is an equal copy.
  meter.mayHaveScanned(text.length);
  const mayBeCopy = meter.unreadJoins.take(text.length);
  const { recentTexts } = meter;
  for (let age = 0; age < recentTexts.length; age++) {
    const index = recentTexts[age]!;
    if (index.text === text) {
      index.text = text;
      for (; age > 0; age--) recentTexts[age] = recentTexts[age - 1]!;
      recentTexts[0] = index;
      if (mayBeCopy) meter.suspect(stringBytes(text.length));
      return index;
    }
  }
  meter.scan(text.length);
  meter.suspect(stringBytes(text.length));
  return remember(new TextIndex(text), meter);
}

function remember(index: TextIndex, meter: Meter): TextIndex {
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
    if (!isShortText(slice)) meter.unreadJoins.addSlice(slice.length);
    return slice;
  }
  meter.allocateString(slice.length);
  // Slicing a sum makes V8 copy it first.
  return slice.length < MIN_SHARED_SLICE || isShortText(text) ? slice : (" " + slice).slice(1);
}

/** `sliceText` of an indexed text. A loop that peels a string goes on with the larger part. */
export function partOf(index: TextIndex, start: number, end: number, meter: Meter): string {
  const { text } = index;
  if (end - start === text.length) return text;
  const part = sliceText(text, start, end, meter);
  if (!isShortText(part) && 2 * part.length > text.length)
    remember(index.forPart(part, start), meter);
  return part;
}

/** By code points: -1, 0 or 1. */
export function compareTexts(a: string, b: string, meter: Meter): number {
  const length = Math.min(a.length, b.length);
  readText(a, meter, 0);
  readText(b, meter, 0);
  let offset = 0;
  for (let end = COMPARED_AT_ONCE; end < length; end += COMPARED_AT_ONCE) {
    if (a.slice(offset, end) !== b.slice(offset, end)) break;
    offset = end;
  }
  while (offset < length && a.charCodeAt(offset) === b.charCodeAt(offset)) offset++;
  meter.scan(offset);
  if (offset === length) return Math.sign(a.length - b.length);
  return a.codePointAt(offset)! < b.codePointAt(offset)! ? -1 : 1;
}

const PARTS_PER_CHUNK = 4096;
const QUOTED_AT_ONCE = 4096;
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

  /**
   * As a JSON string, which is also how the language writes one. It adds a piece from the offset
   * `start`, and gives the offset to go on from, unless that was the last.
   */
  addQuoted(text: string, start = 0): number | undefined {
    if (isShortText(text)) return void this.add(JSON.stringify(text));
    if (start === 0) readText(text, this.meter);
    // Escapes can make it six times as long, so it is charged for in pieces.
    const end = pieceEnd(text, start, QUOTED_AT_ONCE);
    const quoted = JSON.stringify(text.slice(start, end));
    const isLast = end === text.length;
    this.add(quoted.slice(start === 0 ? 0 : 1, isLast ? quoted.length : -1));
    return isLast ? undefined : end;
  }

  finish(): string {
    this.meter.scan(this.length);
    this.meter.allocate(STRING_HEADER_BYTES);
    const last = this.parts.join("");
    return this.chunks.length === 0 ? last : [...this.chunks, last].join("");
  }
}
