/** Values as Python's `str` and `repr` write them. */
import type { Work } from "../../../support/work.js";
import { general, isNegative } from "../decimal.js";
import { quote } from "../escapes.js";
import { Float, holdParts, joinText, present, type Value } from "../values.js";

/** A list that prints in parentheses. */
export function tuple(items: Value[]): Value[] {
  return Object.assign(items, { isTuple: true });
}

export function isTuple(items: Value[]): boolean {
  return "isTuple" in items;
}

export function str(value: Value, work: Work): string {
  return typeof value === "string" ? value : repr(value, work);
}

export function repr(given: Value, work: Work): string {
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
export function floatText(value: number, precision?: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : "inf";
  const text = general(Math.abs(value), precision, precision === undefined ? 16 : precision - 1);
  return /[.e]/.test(text) ? text : `${text}.0`;
}
