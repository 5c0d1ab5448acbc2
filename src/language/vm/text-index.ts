/** Strings are JavaScript's, in UTF-16, but scripts count code points. This relates the two. */

/** The offset of every so many code points is kept. */
const STRIDE = 32;
/** How many UTF-16 units make a piece of the work on a text. */
export const TEXT_PIECE = 2 ** 16;
const SURROGATE = /[\uD800-\uDFFF]/;

export function widthAt(text: string, offset: number): number {
  return text.codePointAt(offset)! > 0xffff ? 2 : 1;
}

/** The offset at which a piece that begins at `start` ends. It never parts a surrogate pair. */
export function pieceEnd(text: string, start: number, size = TEXT_PIECE): number {
  if (text.length - start <= size) return text.length;
  const last = start + size - 1;
  return last + widthAt(text, last);
}

export function countCodePoints(text: string, from = 0, to = text.length): number {
  let count = 0;
  for (let offset = from; offset < to; offset += widthAt(text, offset)) count++;
  return count;
}

/** Of a whole text, or of a part of one, which then needs no pass of its own. */
export class TextIndex {
  /** The position of `start` in the whole, and the length in code points; -1 until they are known. */
  private first = -1;
  private count = -1;

  constructor(
    public text: string,
    private readonly whole = new Positions(text),
    private readonly start = 0,
  ) {}

  /** Does a piece of the pass that the other methods need, and gives whether that is complete. */
  prepare(): boolean {
    if (this.count >= 0) return true;
    const { whole, start } = this;
    if (!whole.advance()) return false;
    this.first = whole.positionOf(start);
    this.count = whole.positionOf(start + this.text.length) - this.first;
    return true;
  }

  /** In code points. */
  get length(): number {
    return this.count;
  }

  /** The UTF-16 offset of a position from 0 to `length`. */
  offsetOf(position: number): number {
    if (this.count === this.text.length) return position;
    return this.whole.offsetOf(this.first + position) - this.start;
  }

  /** The position of a UTF-16 offset. */
  positionOf(offset: number): number {
    if (this.count === this.text.length) return offset;
    return this.whole.positionOf(this.start + offset) - this.first;
  }

  /** For a part that begins at this offset. Like a slice, it keeps alive at most twice its length. */
  forPart(part: string, offset: number): TextIndex {
    if (2 * part.length <= this.whole.text.length) return new TextIndex(part);
    return new TextIndex(part, this.whole, this.start + offset);
  }
}

class Positions {
  /** Up to this offset, each code point is one unit. */
  private plain = 0;
  /** From `plain` on, the offset of every `STRIDE`th code point. */
  private offsets: number[] | undefined;
  private read = 0;
  private counted = 0;

  constructor(readonly text: string) {}

  /** Reads a piece, and gives whether all is read. */
  advance(): boolean {
    const { text } = this;
    let { read, counted } = this;
    const end = pieceEnd(text, read);
    if (!this.offsets && !SURROGATE.test(text.slice(read, end))) {
      this.plain = end;
    } else {
      const offsets = (this.offsets ??= []);
      for (; read < end; read += widthAt(text, read)) {
        if (counted++ % STRIDE === 0) offsets.push(read);
      }
      this.counted = counted;
    }
    this.read = end;
    return end === text.length;
  }

  offsetOf(position: number): number {
    const beyond = position - this.plain;
    if (beyond <= 0) return position;
    if (beyond >= this.counted) return this.text.length;
    let offset = this.offsets![Math.floor(beyond / STRIDE)]!;
    for (let rest = beyond % STRIDE; rest > 0; rest--) offset += widthAt(this.text, offset);
    return offset;
  }

  positionOf(offset: number): number {
    if (offset <= this.plain) return offset;
    if (offset === this.text.length) return this.plain + this.counted;
    const offsets = this.offsets!;
    let low = 0;
    for (let high = offsets.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1;
      if (offsets[middle]! <= offset) low = middle;
      else high = middle - 1;
    }
    return this.plain + STRIDE * low + countCodePoints(this.text, offsets[low], offset);
  }
}
