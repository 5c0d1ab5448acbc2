/** Values as Python writes them: with `str` and `repr`, and by `{:>8,.2f}` and `%8.2f`. */
import type { Work } from "../../../support/work.js";
import { fixed, general, isNegative, quote, scientific } from "../literals.js";
import {
  charactersOf,
  exactInteger,
  fail,
  Float,
  holdMatches,
  holdParts,
  joinText,
  kindOf,
  lengthOfText,
  plainNumber,
  present,
  repeatText,
  unsupported,
  type Datum,
} from "../values.js";

/** A list that prints in parentheses. */
export function tuple(items: Datum[]): Datum[] {
  return Object.assign(items, { isTuple: true });
}

export function isTuple(items: Datum[]): boolean {
  return "isTuple" in items;
}

export function str(value: Datum, work: Work): string {
  return typeof value === "string" ? value : repr(value, work);
}

export function repr(given: Datum, work: Work): string {
  const value = present(given);
  work.step();
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "number") return String(value);
  if (value instanceof Float) return (isNegative(value.value) ? "-" : "") + floatText(value.value);
  if (typeof value === "string") {
    work.holdText(value.length);
    return quote(value, value.includes("'") && !value.includes('"') ? '"' : "'", "nrt", 0xff, work);
  }
  if (value instanceof Map) {
    const fields = [...value].map(([key, field]) => `${repr(key, work)}: ${repr(field, work)}`);
    return `{${joinText(fields, ", ", work)}}`;
  }
  holdParts(value.length, work);
  const items = value.map((item) => repr(item, work));
  const joined = joinText(items, ", ", work);
  return isTuple(value) ? `(${joined}${items.length === 1 ? "," : ""})` : `[${joined}]`;
}

/** Without its sign. */
function floatText(value: number, precision?: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : "inf";
  const text = general(Math.abs(value), precision, precision === undefined ? 16 : precision - 1);
  return /[.e]/.test(text) ? text : `${text}.0`;
}

const SPEC = /^(?:([^])?([<>=^]))?([-+ ])?(#)?(0)?(\d+)?([,_])?(?:\.(\d+))?([a-zA-Z%])?$/u;
const PERCENT = /%(?:\(([^()]*)\))?([-+ #0]*)(\d*)(?:\.(\d+))?([^]?)/g;
const RADIXES: Readonly<Record<string, number>> = { d: 10, n: 10, b: 2, o: 8, x: 16, X: 16 };

export function formatValue(value: Datum, spec: string, work: Work): string {
  if (spec === "") return str(value, work);
  const [, fillWith, alignment, sign, alternate, zero, width = "0", grouping, places, type] =
    SPEC.exec(spec) ?? unsupported(`the format \`${spec}\``);
  const precision = places === undefined ? undefined : Number(places);
  const fill = fillWith ?? (zero ? "0" : " ");
  const misfit = (): never => fail(`the format \`${spec}\` doesn't fit ${kindOf(value)}`);

  if (typeof value === "string") {
    if ((type ?? "s") !== "s" || sign || alternate || grouping || alignment === "=") misfit();
    const text = places ? charactersOf(value, work).slice(0, precision).join("") : value;
    return pad("", text, fill, alignment ?? "<", Number(width), work);
  }
  if (value === null || (typeof value === "object" && !(value instanceof Float))) misfit();
  const number = plainNumber(value);
  const radix = value instanceof Float ? undefined : RADIXES[type ?? "d"];
  if (radix && (places || (radix !== 10 && grouping === ","))) misfit();
  if (!radix && alternate) unsupported("`#` in the format of a float");
  let digits = radix
    ? Math.abs(number).toString(radix)
    : (floatDigits(Math.abs(number), type, precision) ?? misfit());
  let prefix = isNegative(number) ? "-" : sign === "-" ? "" : (sign ?? "");
  if (alternate && radix !== 10) prefix += `0${type}`;
  const align = alignment ?? (zero ? "=" : ">");
  if (grouping && Number.isFinite(number)) {
    const least = fill === "0" && align === "=" ? Number(width) - prefix.length : 0;
    digits = group(digits, grouping, radix && radix !== 10 ? 4 : 3, least, work);
  }
  if (type && "XEFG".includes(type)) digits = digits.toUpperCase();
  return pad(prefix, digits, fill, align, Number(width), work);
}

function floatDigits(
  magnitude: number,
  type: string | undefined,
  precision: number | undefined,
): string | undefined {
  if (type && !"fFeEgGn%".includes(type)) return undefined;
  if (type === "%") return `${floatDigits(magnitude * 100, "f", precision)}%`;
  if (!type || !Number.isFinite(magnitude))
    return floatText(magnitude, precision === 0 ? 1 : precision);
  const places = precision ?? 6;
  if ("fF".includes(type)) return fixed(magnitude, places);
  if ("eE".includes(type)) return scientific(magnitude, places);
  return general(magnitude, places || 1, places || 1);
}

/** Zeros that fill the width up to `least` are grouped too. */
function group(digits: string, mark: string, size: number, least: number, work: Work): string {
  const whole = size === 4 ? digits : /^\d*/.exec(digits)![0];
  const rest = digits.slice(whole.length);
  const room = least - rest.length;
  const wanted = room - Math.floor((room - 1) / (size + 1));
  const filled = repeatText("0", wanted - whole.length, work) + whole;
  const groups = [filled.slice(0, filled.length % size || size)];
  for (let at = groups[0]!.length; at < filled.length; at += size) {
    groups.push(filled.slice(at, at + size));
  }
  return groups.join(mark) + rest;
}

/** `=` puts the filling between a number's sign and its digits. */
export function pad(
  prefix: string,
  text: string,
  fill: string,
  align: string,
  width: number,
  work: Work,
): string {
  const room = Math.max(width - prefix.length - lengthOfText(text, work), 0);
  if (align === "=") return prefix + repeatText(fill, room, work) + text;
  const before = align === ">" ? room : align === "^" ? Math.floor(room / 2) : 0;
  return repeatText(fill, before, work) + prefix + text + repeatText(fill, room - before, work);
}

/** `template % operand`. */
export function formatPercent(template: string, operand: Datum, work: Work): string {
  const values = Array.isArray(operand) && isTuple(operand) ? operand : [operand];
  let used = 0;
  const take = (key: string | undefined): Datum => {
    const value = key && operand instanceof Map ? operand.get(key) : values[used++];
    if (value !== undefined) return value;
    return fail(key ? `the field \`${key}\` is missing` : "the format has too few values");
  };
  work.holdText(template.length);
  holdMatches(template, PERCENT, work);
  const text = template.replace(PERCENT, (whole: string, ...parts: (string | undefined)[]) => {
    const [key, flags = "", width = "", places, type = ""] = parts;
    if (whole === "%%") return "%";
    if (!/^[srdixXoeEfFgG]$/.test(type)) unsupported(`the format \`${whole}\``);
    const precision = places === undefined ? "" : `.${places}`;
    const value = take(key);
    const left = flags.includes("-") ? "<" : "";
    let written: string;
    if (type === "s" || type === "r") {
      const shown = type === "s" ? str(value, work) : repr(value, work);
      written = formatValue(shown, (left || ">") + width + precision, work);
    } else {
      const has = (flag: string): string => (flags.includes(flag) ? flag : "");
      const spec = left + (has("+") || has(" ")) + has("#") + (left ? "" : has("0")) + width;
      const isWhole = type === "d" || type === "i";
      const number = isWhole ? exactInteger(Math.trunc(plainNumber(value))) : value;
      written = formatValue(number, spec + precision + (isWhole ? "d" : type), work);
    }
    work.holdText(written.length);
    return written;
  });
  if (used < values.length && !(operand instanceof Map)) fail("the format has too many values");
  return text;
}
