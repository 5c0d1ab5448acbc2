/** Finds the outermost JSON values in prose, in one pass. What is inside one is never offered. */
import { Pace } from "../../support/pace.js";
import type { Pausable, Work } from "../../support/work.js";
import { Brackets } from "./brackets.js";
import { parseValueAt, type Parsed, type ParseFailure } from "./parse.js";

/** How clearly the writer set a value apart. */
export const Prominence = { inline: 0, ownLines: 1, fenced: 2 } as const;

export interface Candidate {
  readonly start: number;
  readonly end: number;
  /** Where the fence around it begins and ends, or else the same as `start` and `end`. */
  readonly outer: readonly [number, number];
  readonly prominence: number;
  /** False for brackets that may well be prose, such as `[sic]`. */
  readonly looksLikeJson: boolean;
  readonly result: Parsed | ParseFailure;
}

const LANDMARK = /`{3,}(?:(?!true|false|null)[A-Za-z][\w+-]*)?\s*|[{[]/g;
const SCALAR_START = /["'\dtfnTFN-]/;
const CLOSING_FENCE = /\s*`{3,}/y;
const TEXT_END = /\s*$/y;
const LINE_END = /[ \t\r]*(?:\n|$)/y;
/** A quoted key, a list of strings, containers or several numbers, or a bracket that ends its line. */
const JSON_START = /\{\s*["'/]|\[\s*(?:["'{[]|-?[\d.]+[, ])|[{[][ \t\r]*\n/y;
/** After a value, signs that it is a piece of a larger one whose start is missing or closed early. */
const MORE_OF_THE_SAME = /\s*(?:[}\]]|,\s*(?:\{\s*["']|["'][^"'\n]{0,200}["']\s*:))/y;

/** Gives nothing wherever it could pause. */
export function* candidatesIn(text: string, work: Work): Generator<Candidate | void, void, void> {
  const landmarks = new RegExp(LANDMARK);
  let fence: { start: number; end: number } | undefined;
  for (let found = landmarks.exec(text); found; found = landmarks.exec(text)) {
    yield;
    let start = found.index;
    const isScalar = found[0].startsWith("`");
    if (isScalar) {
      fence = { start, end: landmarks.lastIndex };
      start = fence.end;
      if (!SCALAR_START.test(text.charAt(start))) continue;
    }
    let result = yield* parseValueAt(text, start, work);
    // Only a fence on both sides sets a number or a string apart from prose.
    const isSetApart = result.ok
      ? endOf(CLOSING_FENCE, text, result.end) !== undefined
      : text[start] === '"';
    if (isScalar && !isSetApart) continue;

    const isInterval = !result.ok && text[result.at] === ")";
    const looksLikeJson = !isInterval && endOf(JSON_START, text, start) !== undefined;
    const end = result.ok ? result.end : yield* endOfBroken(text, start, result.at, looksLikeJson);
    if (result.ok && endOf(MORE_OF_THE_SAME, text, end) !== undefined) {
      const detail = "a value is followed by the rest of a larger one";
      result = { ok: false, problem: "malformed", detail, at: end };
    }
    const fenceEnd = endOf(CLOSING_FENCE, text, end) ?? endOf(TEXT_END, text, end);
    const outer = fence?.end === start && fenceEnd ? ([fence.start, fenceEnd] as const) : undefined;
    const prominence = outer ? Prominence.fenced : prominenceInProse(text, start, end);
    yield { start, end, outer: outer ?? [start, end], prominence, looksLikeJson, result };
    landmarks.lastIndex = outer?.[1] ?? end;
  }
}

/** Where the brackets of a value that failed at `failedAt` close, or where it plainly stops. */
function* endOfBroken(
  text: string,
  start: number,
  failedAt: number,
  looksLikeJson: boolean,
): Pausable<number> {
  const pace = new Pace();
  const brackets = new Brackets();
  let lastVisible = "";
  for (let at = start; at < text.length; at++) {
    const character = text[at]!;
    if (at >= failedAt) {
      const endsProse = !looksLikeJson && character === "\n" && !",[{".includes(lastVisible);
      if (!brackets.isOpen || endsProse || text.startsWith("```", at)) return at;
    }
    if (pace.isDue()) yield;
    brackets.feed(character);
    if (character > " ") lastVisible = character;
  }
  return text.length;
}

function prominenceInProse(text: string, start: number, end: number): number {
  let before = start - 1;
  while (text[before] === " " || text[before] === "\t") before--;
  const startsLine = before < 0 || text[before] === "\n";
  return startsLine && endOf(LINE_END, text, end) ? Prominence.ownLines : Prominence.inline;
}

/** Where a match that begins at `at` ends. */
function endOf(pattern: RegExp, text: string, at: number): number | undefined {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}
