import type { Meter } from "../meter.js";
import { PIECE } from "../pieces.js";
import { readText, widthAt } from "../text.js";

/** A longer needle is searched for by a method that is linear on any input. */
const MAX_PLAIN_NEEDLE = 250;

/** The UTF-16 offset of `part` at or after `from`, or -1. */
function search(meter: Meter, text: string, part: string, from: number): number {
  if (part.length > text.length - from) return -1;
  const found =
    part.length > MAX_PLAIN_NEEDLE ? searchLong(meter, text, part, from) : text.indexOf(part, from);
  meter.scan((found < 0 ? text.length : found + part.length) - from);
  return found;
}

/** Knuth, Morris and Pratt's search. V8's own is quadratic on a long, repetitive needle. */
function searchLong(meter: Meter, text: string, part: string, from: number): number {
  meter.suspect(Int32Array.BYTES_PER_ELEMENT * part.length);
  const borders = new Int32Array(part.length);
  const extend = (length: number, unit: number): number => {
    let matched = length;
    while (matched > 0 && part.charCodeAt(matched) !== unit) matched = borders[matched - 1]!;
    return part.charCodeAt(matched) === unit ? matched + 1 : 0;
  };
  for (let at = 1; at < part.length; at++)
    borders[at] = extend(borders[at - 1]!, part.charCodeAt(at));
  for (let at = from, matched = 0; at < text.length; at++) {
    matched = extend(matched, text.charCodeAt(at));
    if (matched === part.length) return at + 1 - matched;
  }
  return -1;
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
