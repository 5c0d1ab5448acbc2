/** A longer needle is searched for by a method that is linear on any input. */
const MAX_PLAIN_NEEDLE = 250;

/** The bytes that a search for `part` takes while it lasts. */
export function searchBytes(part: string): number {
  return part.length > MAX_PLAIN_NEEDLE ? Int32Array.BYTES_PER_ELEMENT * part.length : 0;
}

/** As `text.indexOf(part, from)`, which is quadratic on a long, repetitive needle. */
export function indexOfText(text: string, part: string, from = 0): number {
  if (part.length > text.length - from) return -1;
  if (part.length <= MAX_PLAIN_NEEDLE) return text.indexOf(part, from);
  return new TextSearch(text, part, from).next(Infinity)!;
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

/** Finds the occurrences of `part` that don't overlap, and can stop anywhere on the way. */
export class TextSearch {
  /** For Knuth, Morris and Pratt's search. The first `prepared` of them are known. */
  private borders: Int32Array | undefined;
  private prepared = 1;
  private matched = 0;

  /** `offset` is how far it has read. */
  constructor(
    private readonly text: string,
    private readonly part: string,
    public offset = 0,
  ) {}

  /** Reads about `units` more. Gives the next occurrence, -1 if there is none, or else `undefined`. */
  next(units: number): number | undefined {
    const { text, part, offset } = this;
    if (part.length - this.matched > text.length - offset) return -1;
    if (part.length > MAX_PLAIN_NEEDLE) return this.nextOfLong(units);
    const end = offset + units + part.length;
    const isLast = end >= text.length;
    const found = (isLast ? text : text.slice(0, end)).indexOf(part, offset);
    if (found >= 0) this.offset = found + part.length;
    else this.offset = isLast ? text.length : offset + units;
    return found >= 0 || isLast ? found : undefined;
  }

  private nextOfLong(units: number): number | undefined {
    const { text, part } = this;
    const borders = (this.borders ??= new Int32Array(part.length));
    const toPrepare = Math.min(this.prepared + units, part.length);
    for (let at = this.prepared; at < toPrepare; at++) {
      borders[at] = extend(part, borders, borders[at - 1]!, part.charCodeAt(at));
    }
    if ((this.prepared = toPrepare) < part.length) return undefined;

    let { offset, matched } = this;
    const end = Math.min(offset + units, text.length);
    while (offset < end && matched < part.length)
      matched = extend(part, borders, matched, text.charCodeAt(offset++));
    this.offset = offset;
    this.matched = matched % part.length;
    if (matched === part.length) return offset - matched;
    return offset < text.length ? undefined : -1;
  }
}

/** How much of `part` matches after one more unit, if `length` units did before it. */
function extend(part: string, borders: Int32Array, length: number, unit: number): number {
  for (let matched = length; ; matched = borders[matched - 1]!) {
    if (part.charCodeAt(matched) === unit) return matched + 1;
    if (matched === 0) return 0;
  }
}

/** What a sticky pattern matches at an offset. */
export function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** The pattern must be global. */
export function countMatches(pattern: RegExp, text: string): number {
  return text.match(pattern)?.length ?? 0;
}

/** How many items come before the first that fails `isBefore`. No later one may pass it. */
export function countBefore<Item>(
  sorted: readonly Item[],
  isBefore: (item: Item) => boolean,
): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(sorted[middle]!)) low = middle + 1;
    else high = middle;
  }
  return low;
}
