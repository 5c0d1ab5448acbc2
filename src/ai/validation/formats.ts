/** `format` is asserted, by the definitions of ajv-formats. One that it doesn't know says nothing. */
import type { Format } from "ajv";
import type { Pausable } from "../../support/work.js";
import { Unjudged, type Visit } from "./evaluation.js";
import type { Keywords } from "./keywords.js";
import { Patterns } from "./patterns.js";
import { addNumberTest, addStringTest, BOUNDS } from "./scalars.js";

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
