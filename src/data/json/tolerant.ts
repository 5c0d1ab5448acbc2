/**
 * Reads the JSON in a model's reply. It forgives notation, never content: each repair has one
 * possible reading and is named, and whatever would take a guess is a failure.
 */
import { Pace, type Pausable, type Work } from "../../support/work.js";
import { parseValueAt, parseWhole, writeTree } from "./tree.js";
import type { JsonTree, Parsed, ParseFailure, Repair } from "./tree.js";

type JsonReading =
  | {
      readonly ok: true;
      /** Strict JSON, with its numbers as they were written. */
      readonly json: string;
      readonly tree: JsonTree;
      readonly repairs: readonly Repair[];
    }
  | {
      readonly ok: false;
      readonly problem: ParseFailure["problem"] | "no_json" | "ambiguous";
      readonly message: string;
    };

type Value = Candidate & { readonly result: Parsed; readonly json: string };

type Fits = (tree: JsonTree) => Pausable<boolean>;

/** A reply with more different values than this is ambiguous, whichever of them fit. */
const MAX_CHOICES = 1_000;
/** The members of an object without its opening brace. */
const MEMBER_START = /^\s*"[^"\n]*"\s*:\s*[[{"\d]/;

/**
 * `fits` picks among several values in prose. It is no validation: when none fits, the likeliest
 * is returned, so that the caller can say what is wrong with it.
 */
export function* readModelJson(text: string, work: Work, fits?: Fits): Pausable<JsonReading> {
  const whole = yield* parseWhole(text, work);
  if (whole.ok) {
    const { tree, repairs } = whole;
    // JSON that needs no repair keeps its layout.
    const json = repairs.length === 0 ? text.trim() : yield* writeTree(tree, work);
    return { ok: true, json, tree, repairs };
  }
  const isCutString = whole.problem === "cut_off" && text.trimStart().startsWith('"');
  if (isCutString || MEMBER_START.test(text)) return yield* failure(whole, text);

  const values = new Map<string, Value>();
  /** The longest of each sort, since a shorter one could make no difference. */
  const broken = new Map<string, Candidate>();
  let kept = work.heldBytes;
  for (const candidate of candidatesIn(text, work)) {
    if (!candidate) {
      yield;
      continue;
    }
    const { result, start, end, prominence, looksLikeJson } = candidate;
    if (result.ok) {
      const key = yield* writeTree(result.tree, work);
      const json = result.repairs.length === 0 ? text.slice(start, end) : key;
      if (values.size <= MAX_CHOICES && prominence > (values.get(key)?.prominence ?? -1)) {
        values.set(key, { ...candidate, result, json });
        kept = work.heldBytes;
      }
    } else if (result.problem === "malformed") {
      const sort = `${prominence} ${looksLikeJson}`;
      const earlier = broken.get(sort);
      if (!earlier || lengthOf(candidate) > lengthOf(earlier)) broken.set(sort, candidate);
    } else {
      return yield* failure(result, text);
    }
    work.release(work.heldBytes - kept);
  }

  const all = [...values.values()].sort(byLikelihood);
  const isChoice = all.length > 1 && all.length <= MAX_CHOICES;
  const [chosen, rival] = isChoice ? yield* choose(all, fits) : all;
  const blocker = [...broken.values()]
    .sort(byLikelihood)
    .find((one) => !chosen || mayBeTheAnswer(one, chosen));
  if (blocker?.result.ok === false) return yield* failure(blocker.result, text);
  if (!chosen) return { ok: false, problem: "no_json", message: "the reply holds no JSON" };
  if (rival) {
    const first = yield* placeOf(Math.min(chosen.start, rival.start), text);
    const second = yield* placeOf(Math.max(chosen.start, rival.start), text);
    const message = `the reply holds different JSON values, at ${first} and at ${second}`;
    return { ok: false, problem: "ambiguous", message };
  }
  return {
    ok: true,
    json: chosen.json,
    tree: chosen.result.tree,
    repairs: repairsOf(chosen, text),
  };
}

/** The values that have an equal claim to be the answer. `values` has the likeliest first. */
function* choose(values: readonly Value[], fits?: Fits): Pausable<readonly Value[]> {
  const likeliest = values[0]!;
  if (!fits) return values.filter(({ prominence }) => prominence === likeliest.prominence);
  const fitting: Value[] = [];
  for (const value of values) {
    if (yield* fits(value.result.tree)) fitting.push(value);
    yield;
  }
  const [best] = fitting;
  if (best === undefined) return [likeliest];
  // A citation, `[1]`, must not win because the real list has a mistake in it.
  const isLikelier = (value: Value): boolean =>
    value.prominence > best.prominence ||
    (best.prominence === Prominence.inline && value.json[0] === best.json[0]);
  const mistaken = values.slice(0, values.indexOf(best)).find(isLikelier);
  return mistaken ? [mistaken] : fitting;
}

function byLikelihood(one: Candidate, other: Candidate): number {
  return other.prominence - one.prominence || lengthOf(other) - lengthOf(one);
}

function lengthOf({ start, end }: Candidate): number {
  return end - start;
}

function mayBeTheAnswer(broken: Candidate, chosen: Candidate): boolean {
  if (broken.prominence !== chosen.prominence) return broken.prominence > chosen.prominence;
  return broken.looksLikeJson || broken.prominence === Prominence.fenced;
}

function repairsOf({ outer, prominence, result }: Value, text: string): Repair[] {
  const repairs = [...result.repairs];
  if (prominence === Prominence.fenced) repairs.unshift("fence");
  if (text.slice(0, outer[0]).trim() || text.slice(outer[1]).trim()) repairs.unshift("prose");
  return repairs;
}

function* failure({ problem, detail, at }: ParseFailure, text: string): Pausable<JsonReading> {
  const verdict = problem === "cut_off" ? "is cut off" : "cannot be read";
  const message = `the reply's JSON ${verdict} at ${yield* placeOf(at, text)}: ${detail}`;
  return { ok: false, problem, message };
}

function* placeOf(offset: number, text: string): Pausable<string> {
  const pace = new Pace();
  let line = 1;
  let lineStart = 0;
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", lineStart)) {
    line++;
    lineStart = at + 1;
    if (pace.isDue()) yield;
  }
  return `line ${line}, column ${offset - lineStart + 1}`;
}

/** Finds the outermost JSON values in prose, in one pass. What is inside one is never offered. */

/** How clearly the writer set a value apart. */
const Prominence = { inline: 0, ownLines: 1, fenced: 2 } as const;

interface Candidate {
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
function* candidatesIn(text: string, work: Work): Generator<Candidate | void, void, void> {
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

/** Follows JSON-like text a character at a time, to tell where its outermost bracket closes. */
export class Brackets {
  depth = 0;
  private quote = "";
  private isEscaped = false;
  private lastVisible = "";

  get isOpen(): boolean {
    return this.depth > 0;
  }

  get isInString(): boolean {
    return this.quote !== "";
  }

  feed(character: string): void {
    if (this.isInString) {
      if (character === this.quote && !this.isEscaped) this.quote = "";
      this.isEscaped = character === "\\" && !this.isEscaped;
    } else if ("{[(".includes(character)) {
      this.depth++;
    } else if (this.isOpen) {
      if ("}])".includes(character)) this.depth--;
      // Anywhere but at the start of a value, `'` is an apostrophe.
      const startsValue = "{[(,:=".includes(this.lastVisible);
      if (character === '"' || (character === "'" && startsValue)) this.quote = character;
    }
    if (character > " ") this.lastVisible = character;
  }
}
