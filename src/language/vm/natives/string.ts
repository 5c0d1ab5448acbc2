import { Fault } from "../../../support/fault.js";
import type { Meter } from "../meter.js";
import { andThen, PIECE, resumably, type Pieces } from "../pieces.js";
import { compactFloat } from "../show.js";
import { countCodePoints, widthAt, type TextIndex } from "../text-index.js";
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
import { toLower, toUpper } from "./string-case.js";
import { characterVisitor, locate, stretchVisitor } from "./string-search.js";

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
