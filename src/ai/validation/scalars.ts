/** The keywords on a value's type and identity, on numbers and on strings. */
import type { Pausable } from "../../support/work.js";
import { JsonNumber, writeTree, type JsonTree } from "../tolerant-json/tree.js";
import { failure, pausing, Unjudged } from "./evaluation.js";
import type { Applicator, Checking, Verdict, Visit } from "./evaluation.js";
import { listOf, type Keywords } from "./keywords.js";
import { areEqual, identityOf, isMultipleOf, isScalar } from "./values.js";

const TYPES = ["object", "array", "string", "number", "integer", "boolean", "null"];
const MAX_DIVIDED_LENGTH = 1000;
const LISTED_VALUE_BYTES = 96;

export const BOUNDS: readonly {
  readonly keyword: string;
  readonly sign: string;
  readonly holds: (value: number, bound: number) => boolean;
}[] = [
  { keyword: "maximum", sign: "<=", holds: (value, bound) => value <= bound },
  { keyword: "minimum", sign: ">=", holds: (value, bound) => value >= bound },
  { keyword: "exclusiveMaximum", sign: "<", holds: (value, bound) => value < bound },
  { keyword: "exclusiveMinimum", sign: ">", holds: (value, bound) => value > bound },
];

export function addType(keywords: Keywords): void {
  const named = keywords.read("type", `one or more of ${TYPES.join(", ")}`, (value) => {
    const names = listOf([value].flat(), (name) => TYPES.find((type) => type === name));
    return names?.length ? names : undefined;
  });
  if (!named) return;
  // OpenAPI has `nullable`.
  const types = [...new Set(keywords.flag("nullable") ? [...named, "null"] : named)];
  const verdict = [{ message: `must be ${types.join(" or ")}`, types }];
  const takesIntegers = types.includes("integer");
  keywords.schema.assertions.push((value) =>
    types.includes(typeOf(value)) || (takesIntegers && isInteger(value)) ? undefined : verdict,
  );
}

function typeOf(value: JsonTree): string {
  if (value instanceof JsonNumber) return "number";
  if (Array.isArray(value)) return "array";
  return value === null ? "null" : typeof value;
}

function isInteger(value: JsonTree): boolean {
  const number = value instanceof JsonNumber ? Number(value.text) : NaN;
  return Math.trunc(number) === number;
}

export function* addValues(keywords: Keywords): Pausable {
  const constant = keywords.get("const");
  if (constant !== undefined) yield* addChoice(keywords, [constant], "must be equal to constant");
  const listed = keywords.read("enum", "a list", (value) =>
    Array.isArray(value) ? value : undefined,
  );
  if (!listed) return;
  const shown = yield* writeTree(listed, keywords.compilation.work);
  yield* addChoice(keywords, listed, `must be equal to one of the allowed values (${shown})`);
}

function* addChoice(
  { schema, compilation }: Keywords,
  values: readonly JsonTree[],
  message: string,
): Pausable {
  const verdict = failure(message);
  const scalars = new Set<string>();
  const containers: JsonTree[] = [];
  compilation.work.hold(LISTED_VALUE_BYTES * values.length);
  for (const value of values) {
    if (compilation.pace.isDue()) yield;
    if (isScalar(value)) scalars.add(identityOf(value));
    else containers.push(value);
    if (isScalar(value) && values.length === 1) schema.constant = value;
  }
  schema.assertions.push((value) => {
    const mayFit = isScalar(value) ? scalars.has(identityOf(value)) : containers.length > 0;
    return mayFit ? undefined : verdict;
  });
  if (containers.length > 0) schema.applicators.push(amongContainers(containers, verdict));
}

function amongContainers(containers: readonly JsonTree[], verdict: Verdict): Applicator {
  return function* ({ value, pace }: Visit): Checking {
    if (isScalar(value)) return undefined;
    for (const container of containers) {
      if (yield* pausing(areEqual(value, container, pace))) return undefined;
    }
    return verdict;
  };
}

export function addNumberKeywords(keywords: Keywords): void {
  for (const { keyword, sign, holds } of BOUNDS) {
    const written = keywords.number(keyword)?.text;
    if (written === undefined) continue;
    const bound = Number(written);
    addNumberTest(keywords, `must be ${sign} ${written}`, ({ text }) => holds(Number(text), bound));
  }
  const divisor = keywords.number("multipleOf");
  if (!divisor) return;
  if (!(Number(divisor.text) > 0) || divisor.text.length > MAX_DIVIDED_LENGTH) {
    keywords.refuse("multipleOf", `must be over 0, with at most ${MAX_DIVIDED_LENGTH} digits`);
  }
  const verdict = failure(`must be multiple of ${divisor.text}`);
  keywords.schema.assertions.push((value, pace) => {
    if (!(value instanceof JsonNumber)) return undefined;
    if (value.text.length > MAX_DIVIDED_LENGTH) {
      throw new Unjudged(`\`multipleOf\` takes numbers of at most ${MAX_DIVIDED_LENGTH} digits`);
    }
    pace.steps += value.text.length + divisor.text.length;
    return isMultipleOf(value, divisor) ? undefined : verdict;
  });
}

export function addNumberTest(
  { schema }: Keywords,
  message: string,
  holds: (value: JsonNumber) => boolean,
): void {
  const verdict = failure(message);
  schema.assertions.push((value) =>
    value instanceof JsonNumber && !holds(value) ? verdict : undefined,
  );
}

export function addStringKeywords(keywords: Keywords): void {
  addSizeLimits(keywords, "Length", "characters", (value) =>
    typeof value === "string" ? codePointsIn(value) : undefined,
  );
  const source = keywords.text("pattern");
  if (source === undefined) return;
  const pattern = keywords.pattern(source);
  addStringTest(keywords, `must match pattern "${source}"`, (text, { work, pace }) =>
    pattern.test(text, work, pace),
  );
}

export function addStringTest(
  { schema }: Keywords,
  message: string,
  holds: (text: string, visit: Visit) => Pausable<boolean>,
): void {
  const verdict = failure(message);
  schema.applicators.push(function* (visit) {
    if (typeof visit.value !== "string") return undefined;
    return (yield* pausing(holds(visit.value, visit))) ? undefined : verdict;
  });
}

/** For a pair such as `maxItems` and `minItems`. `sizeOf` gives nothing for other types. */
export function addSizeLimits(
  keywords: Keywords,
  suffix: "Length" | "Items" | "Properties",
  units: string,
  sizeOf: (value: JsonTree) => number | undefined,
): void {
  const most = keywords.count(`max${suffix}`) ?? Infinity;
  const least = keywords.count(`min${suffix}`) ?? 0;
  if (most === Infinity && least === 0) return;
  keywords.schema.assertions.push((value) => {
    const size = sizeOf(value);
    if (size === undefined) return undefined;
    if (size > most) return failure(`must NOT have more than ${most} ${units}`);
    return size < least ? failure(`must NOT have fewer than ${least} ${units}`) : undefined;
  });
}

function codePointsIn(text: string): number {
  // For most texts, V8 knows this without reading them.
  if (!/[\ud800-\udbff]/.test(text)) return text.length;
  let count = 0;
  for (let at = 0; at < text.length; at += text.codePointAt(at)! > 0xffff ? 2 : 1) count++;
  return count;
}
