/** A longer needle is searched for by a method that is linear on any input. */
const MAX_PLAIN_NEEDLE = 250;

/** The bytes that a search for `part` takes while it lasts. */
export function searchBytes(part: string): number {
  return part.length > MAX_PLAIN_NEEDLE ? Int32Array.BYTES_PER_ELEMENT * part.length : 0;
}

/** As `text.indexOf(part, from)`, which is quadratic on a long, repetitive needle. */
export function indexOfText(text: string, part: string, from = 0): number {
  if (part.length > text.length - from) return -1;
  return part.length > MAX_PLAIN_NEEDLE ? searchLong(text, part, from) : text.indexOf(part, from);
}

/** As `text.split(separator)`, for a separator that is not empty. */
export function splitText(text: string, separator: string): string[] {
  if (separator.length <= MAX_PLAIN_NEEDLE) return text.split(separator);
  const parts: string[] = [];
  for (let start = 0; ;) {
    const end = indexOfText(text, separator, start);
    if (end < 0) return [...parts, text.slice(start)];
    parts.push(text.slice(start, end));
    start = end + separator.length;
  }
}

/** Knuth, Morris and Pratt's search. */
function searchLong(text: string, part: string, from: number): number {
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
