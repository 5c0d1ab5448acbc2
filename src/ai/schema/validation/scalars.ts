/** The keywords on a value's type and identity, on numbers and on strings. */
import type { Format } from "ajv";
import { JsonNumber, writeTree, type JsonTree } from "../../../data/json/tree.js";
import type { Pausable } from "../../../support/work.js";
import {
  areEqual,
  identityOf,
  isMultipleOf,
  isScalar,
  pausing,
  rejection,
  Unjudged,
  type Applicator,
  type Checking,
  type Verdict,
  type Visit,
} from "./evaluation.js";
import { convertItems, type Keywords } from "./keywords.js";
import { Patterns } from "./patterns.js";

const TYPES = ["object", "array", "string", "number", "integer", "boolean", "null"];
const MAX_DIVIDED_LENGTH = 1000;
const LISTED_VALUE_BYTES = 96;

const BOUNDS: readonly {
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
    const names = convertItems([value].flat(), (name) => TYPES.find((type) => type === name));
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
  const verdict = rejection(message);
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
  const verdict = rejection(`must be multiple of ${divisor.text}`);
  keywords.schema.assertions.push((value, pace) => {
    if (!(value instanceof JsonNumber)) return undefined;
    if (value.text.length > MAX_DIVIDED_LENGTH) {
      throw new Unjudged(`\`multipleOf\` takes numbers of at most ${MAX_DIVIDED_LENGTH} digits`);
    }
    pace.steps += value.text.length + divisor.text.length;
    return isMultipleOf(value, divisor) ? undefined : verdict;
  });
}

function addNumberTest(
  { schema }: Keywords,
  message: string,
  holds: (value: JsonNumber) => boolean,
): void {
  const verdict = rejection(message);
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

function addStringTest(
  { schema }: Keywords,
  message: string,
  holds: (text: string, visit: Visit) => Pausable<boolean>,
): void {
  const verdict = rejection(message);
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
    if (size > most) return rejection(`must NOT have more than ${most} ${units}`);
    return size < least ? rejection(`must NOT have fewer than ${least} ${units}`) : undefined;
  });
}

function codePointsIn(text: string): number {
  // For most texts, V8 knows this without reading them.
  if (!/[\ud800-\udbff]/.test(text)) return text.length;
  let count = 0;
  for (let at = 0; at < text.length; at += text.codePointAt(at)! > 0xffff ? 2 : 1) count++;
  return count;
}

// `format` is asserted, by the definitions of ajv-formats. One that it doesn't know says nothing.

export type Formats = ReadonlyMap<string, Format>;

type Test = RegExp | ((text: string) => boolean);

/** JavaScript's engine can't pause, so it gets only short texts. For `url` it takes cubic time. */
const MAX_NATIVE_LENGTH = 50_000;
const MAX_NATIVE_URL_LENGTH = 300;
const BASE64 = "[a-z0-9+/]";
const STEPS_FOR_A_CHARACTER = 0.5;

export async function loadFormats(): Promise<Formats> {
  const { fullFormats } = (await import("ajv-formats/dist/formats.js")).default;
  return new Map(Object.entries(fullFormats));
}

export function addFormat(keywords: Keywords, formats: Formats): void {
  const name = keywords.text("format") ?? "";
  const format = formats.get(name);
  if (format === undefined || format === true) return;
  const message = `must match format "${name}"`;
  const definition = typeof format === "object" && "validate" in format ? format : undefined;
  if (definition?.type === "number") {
    const holds = definition.validate as (value: number) => boolean;
    addNumberTest(keywords, message, ({ text }) => holds(Number(text)));
    return;
  }
  const test = (definition?.validate ?? format) as Test;
  addStringTest(keywords, message, stringTest(name, test, formats));
  addFormatBounds(keywords, definition?.compare as Compare | undefined);
}

function stringTest(
  name: string,
  test: Test,
  formats: Formats,
): (text: string, visit: Visit) => Pausable<boolean> {
  return function* (text, { work, pace }) {
    if (text.length <= (name === "url" ? MAX_NATIVE_URL_LENGTH : MAX_NATIVE_LENGTH)) {
      const steps = name === "url" ? text.length ** 2 / 10 : text.length * STEPS_FOR_A_CHARACTER;
      if (pace.isDue(steps)) yield;
      return test instanceof RegExp ? test.test(text) : test(text);
    }
    const source = test instanceof RegExp ? test.source : sourceOf(name, formats);
    const part = work.part();
    const pattern = new Patterns().compile(`(?i)${source}`, part, pace);
    const matches = yield* pattern.test(text, part, pace);
    part.end();
    return matches;
  };
}

/** A pattern for a format that is defined by a function, if a value of it may well be long. */
function sourceOf(name: string, formats: Formats): string {
  if (name === "byte") return `(?m)^(?:${BASE64}{4})*(?:${BASE64}{2}==|${BASE64}{3}=)?$`;
  if (name === "uri") {
    return `^(?=[a-z][a-z0-9+.-]*:[^"]+$)${(formats.get("uri-reference") as RegExp).source}`;
  }
  throw new Unjudged(`the format "${name}" takes at most ${MAX_NATIVE_LENGTH} characters`);
}

type Compare = (one: string, other: string) => number | undefined;

/** `formatMinimum` and its like, which bound dates and times. */
function addFormatBounds(keywords: Keywords, compare: Compare | undefined): void {
  for (const { keyword, sign, holds } of BOUNDS) {
    const name = `format${keyword[0]!.toUpperCase()}${keyword.slice(1)}`;
    const bound = keywords.text(name);
    if (bound === undefined) continue;
    if (!compare) keywords.refuse(name, "needs a format of dates or times");
    addStringTest(keywords, `must be ${sign} ${bound}`, function* (text, { pace }) {
      if (pace.isDue((text.length + bound.length) * STEPS_FOR_A_CHARACTER)) yield;
      const order = compare(text, bound);
      return order === undefined || holds(order, 0);
    });
  }
}
