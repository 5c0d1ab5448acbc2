/**
 * The functions that text/template predefines, and values as Go's `fmt` writes them. Where Go would
 * write `%!d(string=…)`, this is an error.
 */
import type { Work } from "../../../support/work.js";
import {
  escapeHtml,
  escapeUrl,
  fixed,
  general,
  isNegative,
  quote,
  scientific,
} from "../literals.js";
import { pad } from "../python/formatting.js";
import {
  charactersOf,
  compareText,
  expected,
  fail,
  Float,
  holdList,
  holdMatches,
  integerOf,
  isNumber,
  isTrue,
  joinText,
  kindOf,
  Missing,
  plainNumber,
  present,
  stringOf,
  unsupported,
  type Datum,
  type Fields,
} from "../values.js";

/** Arguments are worked out on demand, as `and` and `or` stop early. */
export type GoFunction = (args: readonly (() => Datum)[], work: Work) => Datum;

type Definition = readonly [least: number, most: number, run: GoFunction];

/** A name that `standsAlone`, with nothing given to it, may have been meant as a variable. */
export function findFunction(name: string, standsAlone: boolean): GoFunction {
  if (!Object.hasOwn(FUNCTIONS, name)) {
    const hint = standsAlone ? `; a variable is written \`.${name}\`` : "";
    fail(`the function \`${name}\` is not supported${hint}`);
  }
  const [least, most, run] = FUNCTIONS[name]!;
  return (args, work) => {
    if (args.length >= least && args.length <= most) return run(args, work);
    return fail(`\`${name}\` has too ${args.length < least ? "few" : "many"} arguments`);
  };
}

/** Only `index` gives a missing value, which is how a template asks whether a field is there. */
export function holds(value: Datum): boolean {
  return !(value instanceof Missing) && isTrue(value);
}

function eager(run: (values: Datum[], work: Work) => Datum): GoFunction {
  return (args, work) =>
    run(
      args.map((argument) => present(argument())),
      work,
    );
}

function firstThatIs(truth: boolean): GoFunction {
  return (args) => {
    let value: Datum = null;
    for (const argument of args) if (holds((value = argument())) === truth) break;
    return value;
  };
}

function order(left: Datum, right: Datum, work: Work): number {
  if (typeof left === "string" && typeof right === "string") return compareText(left, right, work);
  if (isNumber(left) && isNumber(right)) return plainNumber(left) - plainNumber(right);
  return fail(`can't compare ${kindOf(left)} with ${kindOf(right)}`);
}

function equal(left: Datum, right: Datum, work: Work): boolean {
  const areBooleans = typeof left === "boolean" && typeof right === "boolean";
  if (areBooleans || left === null || right === null) return left === right;
  return order(left, right, work) === 0;
}

function ordering(test: (difference: number) => boolean): Definition {
  return [2, 2, eager(([left, right], work) => test(order(left!, right!, work)))];
}

/** Go measures and cuts strings in bytes. */
function bytesOf(text: string, work: Work): Uint8Array {
  work.holdText(text.length);
  return new TextEncoder().encode(text);
}

function length([value]: Datum[], work: Work): Datum {
  if (typeof value === "string") return bytesOf(value, work).length;
  if (value instanceof Map) return value.size;
  return Array.isArray(value) ? value.length : expected("a list, a record or a string", value!);
}

function index([first, ...keys]: Datum[], work: Work): Datum {
  return keys.reduce((given: Datum, key) => {
    const owner = typeof given === "string" ? bytesOf(given, work) : present(given);
    if (owner instanceof Map) {
      const name = stringOf(key);
      return owner.has(name) ? owner.get(name)! : new Missing(`the field \`${name}\``, name, owner);
    }
    if (!Array.isArray(owner) && !(owner instanceof Uint8Array)) return expected("a list", given);
    const item = owner[integerOf(key)];
    return item === undefined ? fail(`the index ${integerOf(key)} is out of range`) : item;
  }, first!);
}

function slice([value, ...bounds]: Datum[], work: Work): Datum {
  const owner = typeof value === "string" ? bytesOf(value, work) : value!;
  if (!Array.isArray(owner) && !(owner instanceof Uint8Array)) return expected("a list", owner);
  const [start = 0, end = owner.length] = bounds.map(integerOf);
  if (start < 0 || start > end || end > owner.length) fail("the slice is out of range");
  holdList(end - start, work);
  if (Array.isArray(owner)) return owner.slice(start, end);
  const isInside = (at: number): boolean => ((owner[at] ?? 0) & 0xc0) === 0x80;
  if (isInside(start) || isInside(end)) fail("the slice cuts a character in two");
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(owner.subarray(start, end));
}

/** A space goes between two values if neither is a string. */
function print(values: Datum[], work: Work): string {
  const parts = values.map((value, at) => {
    const isSpaced = at > 0 && typeof value !== "string" && typeof values[at - 1] !== "string";
    return (isSpaced ? " " : "") + goText(value, work);
  });
  return joinText(parts, "", work);
}

function println(values: Datum[], work: Work): string {
  const parts = values.map((value) => goText(value, work));
  return `${joinText(parts, " ", work)}\n`;
}

function escaping(escape: (text: string, work: Work) => string): Definition {
  const run = eager((values, work) => {
    const text = print(values, work);
    holdList(3 * text.length, work);
    return escape(text, work);
  });
  return [0, Infinity, run];
}

const FUNCTIONS: Readonly<Record<string, Definition>> = {
  and: [1, Infinity, firstThatIs(false)],
  or: [1, Infinity, firstThatIs(true)],
  not: [1, 1, ([value]) => !holds(value!())],
  eq: [
    2,
    Infinity,
    eager(([left, ...rest], work) => rest.some((each) => equal(left!, each, work))),
  ],
  ne: [2, 2, eager(([left, right], work) => !equal(left!, right!, work))],
  lt: ordering((difference) => difference < 0),
  le: ordering((difference) => difference <= 0),
  gt: ordering((difference) => difference > 0),
  ge: ordering((difference) => difference >= 0),
  len: [1, 1, eager(length)],
  index: [1, Infinity, eager(index)],
  slice: [1, 3, eager(slice)],
  print: [0, Infinity, eager(print)],
  println: [0, Infinity, eager(println)],
  printf: [1, Infinity, eager(([format, ...rest], work) => sprintf(stringOf(format!), rest, work))],
  html: escaping(escapeHtml),
  urlquery: escaping((text) => escapeUrl(text).replaceAll("%20", "+")),
};

const VERB = /%([-+ #0]*)(\d*)(?:\.(\d*))?([^]?)/g;
const RADIXES: Readonly<Record<string, number>> = { d: 10, v: 10, b: 2, o: 8, x: 16, X: 16 };

export function sortedFields(fields: Fields, work: Work): [string, Datum][] {
  holdList(4 * fields.size, work);
  return [...fields].sort(([left], [right]) => compareText(left, right, work));
}

export function goText(given: Datum, work: Work): string {
  const value = present(given);
  work.step();
  if (value === null) return "<nil>";
  if (typeof value !== "object") return String(value);
  if (value instanceof Float) return formatOne(value, "", 0, undefined, "v", work);
  if (Array.isArray(value)) {
    const items = value.map((item) => goText(item, work));
    return `[${joinText(items, " ", work)}]`;
  }
  const fields = sortedFields(value, work).map(([key, field]) => `${key}:${goText(field, work)}`);
  return `map[${joinText(fields, " ", work)}]`;
}

export function sprintf(format: string, values: readonly Datum[], work: Work): string {
  let used = 0;
  work.holdText(format.length);
  holdMatches(format, VERB, work);
  const text = format.replace(VERB, (whole: string, ...parts: (string | undefined)[]) => {
    const [flags = "", width, places, verb = ""] = parts;
    if (verb === "%") return "%";
    if (!/^[vsqtdboxXeEfFgG]$/.test(verb) || flags.includes("#")) {
      unsupported(`\`${whole}\` in \`printf\``);
    }
    if (used >= values.length) fail(`\`printf\` has no value for \`${whole}\``);
    const precision = places === undefined ? undefined : Number(places);
    const written = formatOne(values[used++]!, flags, Number(width), precision, verb, work);
    work.holdText(written.length);
    return written;
  });
  return used < values.length ? fail("`printf` has more values than its format uses") : text;
}

function formatOne(
  value: Datum,
  flags: string,
  width: number,
  precision: number | undefined,
  verb: string,
  work: Work,
): string {
  const misfit = (): never => fail(`\`%${verb}\` doesn't fit ${kindOf(value)}`);
  const hasZeros = flags.includes("0") && !flags.includes("-");
  const padded = (sign: string, text: string): string =>
    pad(
      sign,
      text,
      hasZeros ? "0" : " ",
      hasZeros ? "=" : flags.includes("-") ? "<" : ">",
      width,
      work,
    );

  if (typeof value === "string") {
    if (!"vsq".includes(verb)) misfit();
    const isCut = precision !== undefined;
    const text = isCut ? charactersOf(value, work).slice(0, precision).join("") : value;
    return padded("", verb === "q" ? quote(text, '"', "abfnrtv", 0x7f, work) : text);
  }
  if (!isNumber(value)) {
    const isTexts = Array.isArray(value) && value.every((item) => typeof item === "string");
    const fits = verb === "v" || verb === (typeof value === "boolean" ? "t" : isTexts && "s");
    return fits ? padded("", goText(value, work)) : misfit();
  }
  const number = plainNumber(value);
  if (!Number.isFinite(number))
    return padded("", number > 0 ? "+Inf" : number < 0 ? "-Inf" : "NaN");
  const plus = flags.includes("+") && verb !== "v" ? "+" : flags.includes(" ") ? " " : "";
  const radix = typeof value === "number" ? RADIXES[verb] : undefined;
  const digits = radix
    ? pad("", Math.abs(number).toString(radix), "0", ">", precision ?? 0, work)
    : (floatDigits(Math.abs(number), verb.toLowerCase(), precision) ?? misfit());
  return padded(
    isNegative(number) ? "-" : plus,
    /[XEG]/.test(verb) ? digits.toUpperCase() : digits,
  );
}

function floatDigits(magnitude: number, verb: string, precision?: number): string | undefined {
  if (verb === "f") return fixed(magnitude, precision ?? 6);
  if (verb === "e") return scientific(magnitude, precision ?? 6);
  if (verb !== "g" && verb !== "v") return undefined;
  const count = precision === 0 ? 1 : precision;
  return general(magnitude, count, count ?? 6);
}
