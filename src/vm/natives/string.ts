import { Fault } from "../../support/fault.js";
import { checkEngineLength, type Meter } from "../meter.js";
import { PIECE, resumably } from "../pieces.js";
import { compactFloat } from "../show.js";
import {
  compareTexts,
  indexText,
  readText,
  remember,
  sliceText,
  TextBuilder,
  widthAt,
} from "../text.js";
import type { List, Value } from "../values.js";
import { ListBuilder } from "./list.js";
import { option, type Natives } from "./native.js";
import { characterVisitor, locate, stretchVisitor } from "./string-search.js";

const INTEGER = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const SPECIAL_FLOATS: ReadonlyMap<string, number> = new Map([
  ["NaN", NaN],
  ["Inf", Infinity],
  ["-Inf", -Infinity],
]);

/** No character's upper or lower case is longer than this. */
const MAX_CASE_GROWTH = 3;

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

function changeCase(meter: Meter, text: string, change: (text: string) => string): string {
  meter.allocateString(text.length);
  readText(text, meter, 0);
  checkEngineLength(MAX_CASE_GROWTH * text.length);
  const changed = change(text);
  if (changed.length > text.length) meter.allocateString(changed.length - text.length);
  return changed;
}

function charged(meter: Meter, text: string): string {
  meter.allocateString(text.length);
  return text;
}

export const stringNatives: Natives = {
  chars,
  join,
  length: (meter, text: string) => indexText(text, meter).length,
  compare: (meter, a: string, b: string) => compareTexts(a, b, meter),
  contains: (meter, text: string, part: string) => locate(meter, text, part) >= 0,
  toUpper: (meter, text: string) => changeCase(meter, text, (each) => each.toUpperCase()),
  toLower: (meter, text: string) => changeCase(meter, text, (each) => each.toLowerCase()),
  intToStr: (meter, n: number) => charged(meter, String(n)),
  floatToStr: (meter, x: number) => charged(meter, compactFloat(x)),

  substring(meter, text: string, from: number, to: number) {
    const index = indexText(text, meter);
    const start = Math.max(from, 0);
    const end = Math.min(to, index.length);
    if (start >= end) return "";
    const part = sliceText(text, index.offsetOf(start), index.offsetOf(end), meter);
    // A loop that peels a string goes on with the larger part.
    if (2 * part.length > text.length) remember(index.forPart(part), meter);
    return part;
  },

  charAt(meter, text: string, position: number) {
    const index = indexText(text, meter);
    if (position < 0 || position >= index.length) {
      const problem = `index ${position} is outside a string of length ${index.length}`;
      throw new Fault("ScriptError", `charAt: ${problem}`);
    }
    const offset = index.offsetOf(position);
    return charged(meter, text.slice(offset, offset + widthAt(text, offset)));
  },

  find(meter, text: string, part: string) {
    const offset = locate(meter, text, part);
    return offset <= 0 ? offset : indexText(text, meter).positionOf(offset);
  },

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
    readText(text, meter, 0);
    const start = text.length - text.trimStart().length;
    const end = Math.max(start, text.trimEnd().length);
    meter.scan(text.length - (end - start));
    return sliceText(text, start, end, meter);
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
