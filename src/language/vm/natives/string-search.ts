import { searchBytes, TextSearch } from "../../../support/text-search.js";
import type { Meter } from "../meter.js";
import { PIECE, type Pieces } from "../pieces.js";
import { TEXT_PIECE, widthAt } from "../text-index.js";
import { readText } from "../text.js";

/** Finds the occurrences of `part` that don't overlap, from the left. */
export class Occurrences {
  private readonly search: TextSearch;

  constructor(
    private readonly meter: Meter,
    text: string,
    part: string,
  ) {
    readText(text, meter, 0);
    readText(part, meter, 0);
    const bytes = part.length > text.length ? 0 : searchBytes(part);
    if (bytes > 0) meter.suspect(bytes);
    this.search = new TextSearch(text, part);
  }

  /** Searches a piece, and gives the UTF-16 offset of the next, or -1, if that is then known. */
  next(): number | undefined {
    const { search } = this;
    const from = search.offset;
    const found = search.next(TEXT_PIECE);
    this.meter.scan(search.offset - from);
    return found;
  }
}

/** The UTF-16 offset of the first `part`, or -1. */
export function locate(meter: Meter, text: string, part: string): Pieces<number> {
  const occurrences = new Occurrences(meter, text, part);
  return () => occurrences.next();
}

/**
 * Visits the stretches between occurrences of a separator that is not empty, a piece of the work at
 * each call of the result, which says whether that was the last.
 */
export function stretchVisitor(
  meter: Meter,
  text: string,
  separator: string,
  visit: (start: number, end: number) => void,
): () => boolean {
  const occurrences = new Occurrences(meter, text, separator);
  let start = 0;
  return () => {
    for (let count = 0; count < PIECE; count++) {
      const end = occurrences.next();
      if (end === undefined) return false;
      visit(start, end < 0 ? text.length : end);
      if (end < 0) return true;
      start = end + separator.length;
      if (meter.shouldYield) break;
    }
    return false;
  };
}

/** Likewise, for each code point. */
export function characterVisitor(
  meter: Meter,
  text: string,
  visit: (character: string) => void,
): () => boolean {
  readText(text, meter);
  let offset = 0;
  return () => {
    const end = Math.min(offset + PIECE, text.length);
    while (offset < end) visit(text.slice(offset, (offset += widthAt(text, offset))));
    return offset === text.length;
  };
}
