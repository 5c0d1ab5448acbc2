import { Fault } from "../../../support/fault.js";
import { searchBytes, TextSearch } from "../../../support/search.js";
import type { Meter } from "../meter.js";
import { andThen, PIECE, resumably, type Pieces } from "../pieces.js";
import { compactFloat } from "../show.js";
import { countCodePoints, pieceEnd, TEXT_PIECE, widthAt, type TextIndex } from "../text-index.js";
import {
  compareTexts,
  indexText,
  isShortText,
  partOf,
  readText,
  sliceText,
  TextBuilder,
} from "../text.js";
import type { List, Value } from "../values.js";
import { ListBuilder } from "./list.js";
import { option, type Native, type Natives } from "./native.js";

const NEARBY = 256;
const INTEGER = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const SPECIAL_FLOATS: ReadonlyMap<string, number> = new Map([
  ["NaN", NaN],
  ["Inf", Infinity],
  ["-Inf", -Infinity],
]);

/** What `builder` has once `visitMore` says that it is done. */
function build<Result extends Value>(
  meter: Meter,
  builder: { finish(): Result },
  visitMore: () => boolean,
): Result {
  return resumably(meter, () => (visitMore() ? builder.finish() : undefined));
}

function chars(meter: Meter, text: string): List {
  const list = new ListBuilder(meter);
  const add = (character: string): void => list.add(charged(meter, character));
  return build(meter, list, characterVisitor(meter, text, add));
}

function join(meter: Meter, separator: string, list: List): string {
  const text = new TextBuilder(meter);
  let cell = list;
  return build(meter, text, () => {
    for (let count = 0; cell !== null && count < PIECE; count++, cell = cell.tail) {
      meter.step(1);
      text.add(cell.head as string);
      if (cell.tail !== null && separator !== "") text.add(separator);
    }
    return cell === null;
  });
}

/** The pieces of the pass over `index`, and then `use`. */
function afterPass<Result extends Value>(index: TextIndex, use: () => Result): Pieces<Result> {
  return () => (index.prepare() ? use() : undefined);
}

function length(meter: Meter, text: string): number {
  if (isShortText(text)) return countCodePoints(text);
  return meter.textLengths.of(text) ?? countAndRemember(meter, text);
}

function countAndRemember(meter: Meter, text: string): number {
  const index = indexText(text, meter);
  const remember = (): number => {
    meter.textLengths.remember(text, index.length);
    return index.length;
  };
  return resumably(meter, afterPass(index, remember));
}

/** A native that needs the index of its text. Only a pass of several pieces costs a closure. */
function indexed(use: (meter: Meter, index: TextIndex, a: number, b: number) => Value): Native {
  const pausing: typeof use = (meter, index, a, b) =>
    resumably(
      meter,
      afterPass(index, () => use(meter, index, a, b)),
    );
  return (meter, text: string, a: number, b: number) => {
    const index = indexText(text, meter);
    return (index.prepare() ? use : pausing)(meter, index, a, b);
  };
}

function substring(meter: Meter, index: TextIndex, from: number, to: number): string {
  const start = Math.max(from, 0);
  const end = Math.min(to, index.length);
  return start < end ? partOf(index, index.offsetOf(start), index.offsetOf(end), meter) : "";
}

function charAt(meter: Meter, index: TextIndex, position: number): string {
  if (position < 0 || position >= index.length) {
    const problem = `index ${position} is outside a string of length ${index.length}`;
    throw new Fault("ScriptError", `charAt: ${problem}`);
  }
  const { text } = index;
  const offset = index.offsetOf(position);
  return charged(meter, text.slice(offset, offset + widthAt(text, offset)));
}

function find(meter: Meter, text: string, part: string): number {
  if (isShortText(text) && isShortText(part)) return positionNearby(text, text.indexOf(part));
  const toPosition = (offset: number): Pieces<number> => {
    if (offset < NEARBY) return () => positionNearby(text, offset);
    const index = indexText(text, meter);
    return afterPass(index, () => index.positionOf(offset));
  };
  return resumably(meter, andThen(locate(meter, text, part), toPosition));
}

/** Counting up to a place near the start is less work than a pass over the whole. */
function positionNearby(text: string, offset: number): number {
  return offset < 0 ? offset : countCodePoints(text, 0, offset);
}

function contains(meter: Meter, text: string, part: string): boolean {
  if (isShortText(text) && isShortText(part)) return text.includes(part);
  return resumably(
    meter,
    andThen(locate(meter, text, part), (offset) => () => offset >= 0),
  );
}

function charged(meter: Meter, text: string): string {
  meter.allocateString(text.length);
  return text;
}

export const stringNatives: Natives = {
  chars,
  join,
  length,
  find,
  contains,
  toUpper,
  toLower,
  substring: indexed(substring),
  charAt: indexed(charAt),
  compare: (meter, a: string, b: string) => compareTexts(a, b, meter),
  intToStr: (meter, n: number) => charged(meter, String(n)),
  floatToStr: (meter, x: number) => charged(meter, compactFloat(x)),

  startsWith(meter, text: string, prefix: string) {
    readText(text, meter, 0);
    readText(prefix, meter);
    return text.startsWith(prefix);
  },

  endsWith(meter, text: string, suffix: string) {
    readText(text, meter, 0);
    readText(suffix, meter);
    return text.endsWith(suffix);
  },

  split(meter, text: string, separator: string) {
    if (separator === "") return chars(meter, text);
    const list = new ListBuilder(meter);
    const add = (start: number, end: number): void => list.add(sliceText(text, start, end, meter));
    return build(meter, list, stretchVisitor(meter, text, separator, add));
  },

  lines(meter, text: string) {
    const list = new ListBuilder(meter);
    const add = (start: number, end: number): void => {
      if (start === text.length) return;
      const hasReturn = end < text.length && text[end - 1] === "\r";
      list.add(sliceText(text, start, hasReturn ? end - 1 : end, meter));
    };
    return build(meter, list, stretchVisitor(meter, text, "\n", add));
  },

  words(meter, text: string) {
    readText(text, meter);
    const list = new ListBuilder(meter);
    const word = /\S+/g;
    return build(meter, list, () => {
      for (let count = 0; count < PIECE; count++) {
        const found = word.exec(text);
        if (!found) return true;
        list.add(sliceText(text, found.index, word.lastIndex, meter));
      }
      return false;
    });
  },

  replace(meter, text: string, old: string, replacement: string) {
    const result = new TextBuilder(meter);
    const add = (piece: string, isLast: boolean): void => {
      meter.step(1);
      result.add(piece);
      if (!isLast) result.add(replacement);
    };
    if (old === "") add("", false);
    const visitMore =
      old === ""
        ? characterVisitor(meter, text, (character) => add(character, false))
        : stretchVisitor(meter, text, old, (start, end) =>
            add(text.slice(start, end), end === text.length),
          );
    return build(meter, result, visitMore);
  },

  repeat(meter, text: string, count: number) {
    if (count <= 0 || text === "") return "";
    meter.allocateString(text.length * count);
    return text.repeat(count);
  },

  trim(meter, text: string) {
    const index = indexText(text, meter);
    const start = text.length - text.trimStart().length;
    const end = start === text.length ? start : text.trimEnd().length;
    meter.scan(text.length - (end - start));
    return partOf(index, start, end, meter);
  },

  stringToInt(meter, text: string) {
    readText(text, meter);
    const number = INTEGER.test(text) ? Number(text) + 0 : NaN;
    return option(meter, Number.isSafeInteger(number) ? number : undefined);
  },

  stringToFloat(meter, text: string) {
    readText(text, meter);
    if (!DECIMAL.test(text)) return option(meter, SPECIAL_FLOATS.get(text));
    const number = Number(text);
    return option(meter, Number.isFinite(number) ? number : undefined);
  },
};

/** Gives the other case of a piece, which ends at this offset of the text. */
type Change = (piece: string, end: number) => string;

function toUpper(meter: Meter, text: string): string {
  return changeCase(meter, text, (piece) => piece.toUpperCase());
}

function toLower(meter: Meter, text: string): string {
  if (text.length <= TEXT_PIECE) return changeCase(meter, text, (piece) => piece.toLowerCase());
  // Σ is ς at the end of a word. A letter on either side of a piece stands for a word that goes on.
  let before = "";
  return changeCase(meter, text, (piece, end) => {
    const after = piece.includes("Σ") && isWithinWord(text, end) ? "a" : "";
    const lower = (before + piece + after).toLowerCase();
    const changed = lower.slice(before.length, lower.length - after.length);
    before = `${before}${piece}Σ`.toLowerCase().endsWith("ς") ? "a" : "";
    return changed;
  });
}

function isWithinWord(text: string, offset: number): boolean {
  const significant = /\P{Case_Ignorable}/gu;
  significant.lastIndex = offset;
  return /\p{Cased}/u.test(significant.exec(text)?.[0] ?? "");
}

function changeCase(meter: Meter, text: string, change: Change): string {
  readText(text, meter, 0);
  if (text.length <= TEXT_PIECE) {
    const changed = change(text, text.length);
    meter.allocateString(changed.length);
    return changed;
  }
  const result = new TextBuilder(meter);
  let start = 0;
  return resumably(meter, () => {
    const end = pieceEnd(text, start);
    result.add(change(text.slice(start, end), end));
    start = end;
    return end < text.length ? undefined : result.finish();
  });
}

/** Finds the occurrences of `part` that don't overlap, from the left. */
class Occurrences {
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
function locate(meter: Meter, text: string, part: string): Pieces<number> {
  const occurrences = new Occurrences(meter, text, part);
  return () => occurrences.next();
}

/**
 * Visits the stretches between occurrences of a separator that is not empty, a piece of the work at
 * each call of the result, which says whether that was the last.
 */
function stretchVisitor(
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
function characterVisitor(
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
