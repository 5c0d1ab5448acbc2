/** Jinja's `tojson`: sorted keys, ASCII only, and safe inside HTML. */
import type { Work } from "../../../support/work.js";
import { repr } from "../python/text.js";
import {
  compareText,
  Float,
  holdParts,
  joinText,
  present,
  repeatText,
  replaceEach,
  type Value,
} from "../values.js";

const PLAIN = /^[\w ,.:-]*$/;

export function toJson(given: Value, indent: string | undefined, work: Work, depth = 0): string {
  const value = present(given);
  work.step();
  if (typeof value === "string") return jsonString(value, work);
  if (value === null || typeof value !== "object") return String(value);
  if (value instanceof Float) {
    return Number.isFinite(value.value) ? repr(value, work) : String(value.value);
  }
  const inner = (part: Value): string => toJson(part, indent, work, depth + 1);
  if (Array.isArray(value)) holdParts(value.length, work);
  const [opening, closing] = Array.isArray(value) ? "[]" : "{}";
  const parts = Array.isArray(value)
    ? value.map(inner)
    : [...value]
        .sort(([left], [right]) => compareText(left, right, work))
        .map(([key, field]) => `${jsonString(key, work)}: ${inner(field)}`);
  if (indent === undefined || parts.length === 0) {
    return `${opening}${joinText(parts, ", ", work)}${closing}`;
  }
  const margin = `\n${repeatText(indent, depth, work)}`;
  const body = joinText(parts, `,${margin}${indent}`, work);
  return `${opening}${margin}${indent}${body}${margin}${closing}`;
}

function jsonString(text: string, work: Work): string {
  work.holdText(text.length);
  if (PLAIN.test(text)) return `"${text}"`;
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return replaceEach(JSON.stringify(text), /[<>&'\x7f-\uffff]/g, escape, work);
}
