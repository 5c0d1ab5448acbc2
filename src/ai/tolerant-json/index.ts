/**
 * Reads the JSON in a model's reply. It forgives notation, never content: each repair has one
 * possible reading and is named, and whatever would take a guess is a failure.
 */
import { candidatesIn, Prominence, type Candidate } from "./candidates.js";
import { parseWhole, type Parsed, type ParseFailure, type Repair } from "./parse.js";
import { writeTree } from "./tree.js";

export type { Repair } from "./parse.js";

export type JsonReading =
  | {
      readonly ok: true;
      /** Strict JSON, with its numbers as they were written. */
      readonly json: string;
      readonly repairs: readonly Repair[];
    }
  | {
      readonly ok: false;
      readonly problem: ParseFailure["problem"] | "no_json" | "ambiguous";
      readonly message: string;
    };

type Value = Candidate & { readonly result: Parsed; readonly json: string };

/** Bounds the calls of `fits`, which may be costly. */
const MAX_CHOICES = 1_000;
/** The members of an object without its opening brace. */
const MEMBER_START = /^\s*"[^"\n]*"\s*:\s*[[{"\d]/;

/**
 * `fits` picks among several values in prose. It is no validation: when none fits, the likeliest
 * is returned, so that the caller can say what is wrong with it.
 */
export function readModelJson(text: string, fits?: (json: string) => boolean): JsonReading {
  const whole = parseWhole(text);
  if (whole.ok) return { ok: true, json: jsonOf(whole, text.trim()), repairs: whole.repairs };
  const isCutString = whole.problem === "cut_off" && text.trimStart().startsWith('"');
  if (isCutString || MEMBER_START.test(text)) return failure(whole, text);

  const values = new Map<string, Value>();
  const broken: Candidate[] = [];
  for (const candidate of candidatesIn(text)) {
    const { result, start, end, prominence } = candidate;
    if (result.ok) {
      const json = jsonOf(result, text.slice(start, end));
      const key = writeTree(result.tree);
      const earlier = values.get(key)?.prominence ?? -1;
      if (prominence > earlier) values.set(key, { ...candidate, result, json });
    } else if (result.problem === "malformed") {
      broken.push(candidate);
    } else {
      return failure(result, text);
    }
  }

  const all = [...values.values()].sort(byLikelihood);
  const [chosen, rival] = all.length > 1 && all.length <= MAX_CHOICES ? choose(all, fits) : all;
  const blocker = broken.sort(byLikelihood).find((one) => !chosen || mayBeTheAnswer(one, chosen));
  if (blocker?.result.ok === false) return failure(blocker.result, text);
  if (!chosen) return { ok: false, problem: "no_json", message: "the reply holds no JSON" };
  if (rival) {
    const starts = [chosen.start, rival.start].sort((a, b) => a - b);
    const places = starts.map((start) => placeOf(start, text)).join(" and at ");
    const message = `the reply holds different JSON values, at ${places}`;
    return { ok: false, problem: "ambiguous", message };
  }
  return { ok: true, json: chosen.json, repairs: repairsOf(chosen, text) };
}

/** The values that have an equal claim to be the answer. `values` has the likeliest first. */
function choose(values: readonly Value[], fits?: (json: string) => boolean): readonly Value[] {
  const likeliest = values[0]!;
  if (!fits) return values.filter(({ prominence }) => prominence === likeliest.prominence);
  const fitting = values.filter(({ json }) => fits(json));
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

/** JSON that needs no repair keeps its layout. */
function jsonOf({ tree, repairs }: Parsed, source: string): string {
  return repairs.length === 0 ? source : writeTree(tree);
}

function repairsOf({ outer, prominence, result }: Value, text: string): Repair[] {
  const repairs = [...result.repairs];
  if (prominence === Prominence.fenced) repairs.unshift("fence");
  if ((text.slice(0, outer[0]) + text.slice(outer[1])).trim() !== "") repairs.unshift("prose");
  return repairs;
}

function failure({ problem, detail, at }: ParseFailure, text: string): JsonReading {
  const verdict = problem === "cut_off" ? "is cut off" : "cannot be read";
  const message = `the reply's JSON ${verdict} at ${placeOf(at, text)}: ${detail}`;
  return { ok: false, problem, message };
}

function placeOf(offset: number, text: string): string {
  const lines = text.slice(0, offset).split("\n");
  return `line ${lines.length}, column ${lines.at(-1)!.length + 1}`;
}
