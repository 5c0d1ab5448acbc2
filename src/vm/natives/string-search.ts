import { indexOfText, searchBytes } from "../../support/text-search.js";
import type { Meter } from "../meter.js";
import { PIECE } from "../pieces.js";
import { readText, widthAt } from "../text.js";

/** The UTF-16 offset of `part` at or after `from`, or -1. */
function search(meter: Meter, text: string, part: string, from: number): number {
  if (part.length > text.length - from) return -1;
  const bytes = searchBytes(part);
  if (bytes > 0) meter.suspect(bytes);
  const found = indexOfText(text, part, from);
  meter.scan((found < 0 ? text.length : found + part.length) - from);
  return found;
}

/** The UTF-16 offset of the first `part`, or -1. */
export function locate(meter: Meter, text: string, part: string): number {
  readText(text, meter, 0);
  readText(part, meter, 0);
  return search(meter, text, part, 0);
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
  let start = 0;
  let end = locate(meter, text, separator);
  return () => {
    for (let count = 0; end >= 0; count++) {
      visit(start, end);
      start = end + separator.length;
      end = search(meter, text, separator, start);
      if (count === PIECE || meter.shouldYield) return false;
    }
    visit(start, text.length);
    return true;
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
