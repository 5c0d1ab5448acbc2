/** A double rounds integers past 2^53, such as the ids in a tool's arguments. These keep the digits. */
import { randomUUID } from "node:crypto";

export class LongInteger {
  constructor(readonly digits: string) {}

  valueOf(): number {
    return Number(this.digits);
  }
}

/** How a `LongInteger` begins if `JSON.stringify` is left to write it. */
const WRITTEN_PLAINLY = '{"digits":"';
const MAY_HOLD_ONE = /[:,[]\s*-?\d{16}/;
const ESCAPE_QUOTE_OR_NUMBER = /\\.|"|-?\d[\d.eE+-]*/g;
const INTEGER = /^-?[1-9]\d*$/;

/** Like `JSON.parse`, but an integer that it would round becomes a `LongInteger`. */
export function parseKeepingDigits(text: string): unknown {
  return withDigitsOf(text, JSON.parse(text));
}

/** `rounded` is what `JSON.parse` made of the text. It is given back if no digit can have been lost. */
export function withDigitsOf(text: string, rounded: unknown): unknown {
  if (typeof rounded !== "number" && !MAY_HOLD_ONE.test(text)) return rounded;

  // The digits pass through the parser as a string, under a mark that no text can have foreseen.
  const mark = randomUUID();
  let isInString = false;
  const marked = text.replace(ESCAPE_QUOTE_OR_NUMBER, (token) => {
    if (token === '"') isInString = !isInString;
    const isLong = !isInString && INTEGER.test(token) && !Number.isSafeInteger(Number(token));
    return isLong ? `"${mark}${token}"` : token;
  });
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === "string" && value.startsWith(mark)
      ? new LongInteger(value.slice(mark.length))
      : value,
  );
}

/** Like `JSON.stringify`, for a value that may hold what `parseJson` read. */
export function writeJson(
  value: unknown,
  replace?: (key: string, member: unknown) => unknown,
): string {
  // A replacer makes writing several times slower, and few values need one.
  const plain = replace ? undefined : JSON.stringify(value ?? null);
  if (plain !== undefined && !plain.includes(WRITTEN_PLAINLY)) return plain;

  const mark = randomUUID();
  const marked = JSON.stringify(value ?? null, (key, given: unknown) => {
    const member = replace ? replace(key, given) : given;
    return member instanceof LongInteger ? mark + member.digits : member;
  });
  const [start, ...rest] = marked.split(`"${mark}`);
  return start + rest.map((piece) => piece.replace('"', "")).join("");
}

/** For code that knows no `LongInteger`. A value that holds none is given back as it is. */
export function withPlainNumbers<Value>(value: Value): Value {
  return holdsLongInteger(value) ? (JSON.parse(writeJson(value)) as Value) : value;
}

function holdsLongInteger(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return value instanceof LongInteger || Object.values(value).some(holdsLongInteger);
}

/** Whole numbers from here on are written with an exponent, and are hardly ids. */
const LARGEST_IN_DIGITS = 1e21;

/** In parsed JSON: an integer that may have lost its last digits, as a 64-bit id does. */
export function findRoundedInteger(json: unknown): number | undefined {
  const pending = [json];
  while (pending.length > 0) {
    const part = pending.pop();
    if (typeof part === "number") {
      const size = Math.abs(part);
      if (size > Number.MAX_SAFE_INTEGER && size < LARGEST_IN_DIGITS) return part;
    } else if (typeof part === "object" && part !== null) {
      for (const child of Object.values(part)) pending.push(child);
    }
  }
  return undefined;
}
