/** Values as Go's `fmt` writes them. Where Go would write `%!d(string=…)`, this is an error. */
import type { Work } from "../../../support/work.js";
import { fixed, general, isNegative, scientific } from "../decimal.js";
import { quote } from "../escapes.js";
import { pad } from "../python/format-spec.js";
import {
  charactersOf,
  holdMatches,
  compareText,
  fail,
  Float,
  holdList,
  isNumber,
  joinText,
  kindOf,
  numberOf,
  present,
  unsupported,
  type Fields,
  type Value,
} from "../values.js";

const VERB = /%([-+ #0]*)(\d*)(?:\.(\d*))?([^]?)/g;
const RADIXES: Readonly<Record<string, number>> = { d: 10, v: 10, b: 2, o: 8, x: 16, X: 16 };

export function sortedFields(fields: Fields, work: Work): [string, Value][] {
  holdList(4 * fields.size, work);
  return [...fields].sort(([left], [right]) => compareText(left, right, work));
}

export function show(given: Value, work: Work): string {
  const value = present(given);
  work.step();
  if (value === null) return "<nil>";
  if (typeof value !== "object") return String(value);
  if (value instanceof Float) return formatOne(value, "", 0, undefined, "v", work);
  if (Array.isArray(value)) {
    const items = value.map((item) => show(item, work));
    return `[${joinText(items, " ", work)}]`;
  }
  const fields = sortedFields(value, work).map(([key, field]) => `${key}:${show(field, work)}`);
  return `map[${joinText(fields, " ", work)}]`;
}

export function sprintf(format: string, values: readonly Value[], work: Work): string {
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
  value: Value,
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
    return fits ? padded("", show(value, work)) : misfit();
  }
  const number = numberOf(value);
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
