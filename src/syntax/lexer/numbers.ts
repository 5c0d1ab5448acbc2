import { T } from "../tokens.js";
import type { Tape } from "./tape.js";

const RADIX_INT = /0(?:[xX][\da-fA-F_]+|[bB][01_]+|[oO][0-7_]+)/y;
const DIGITS = /\d[\d_]*/y;
const FRACTION = /\.\d[\d_]*/y;
const EXPONENT = /[eE][+-]?\d+/y;
const LETTERS = /\w+/y;

export function numberValue(image: string): number {
  return Number(image.replaceAll("_", ""));
}

export function scanNumber(tape: Tape): void {
  const radixEnd = tape.endOf(RADIX_INT);
  const hasRadix = radixEnd > tape.offset;
  const wholeEnd = hasRadix ? radixEnd : tape.endOf(DIGITS);
  const numberEnd = hasRadix ? radixEnd : tape.endOf(EXPONENT, tape.endOf(FRACTION, wholeEnd));
  const end = tape.endOf(LETTERS, numberEnd);
  const isFloat = numberEnd > wholeEnd;
  const value = numberValue(tape.text.slice(tape.offset, numberEnd));

  if (end > numberEnd || Number.isNaN(value)) {
    tape.error(end, {
      code: "bad-number",
      message: "this is neither a number nor a name",
      help: "numbers look like `42`, `2.5` or `1e-3`, with no suffix, and names start with a letter.",
    });
    tape.emit(T.Invalid, end);
    return;
  }
  if (isFloat && !Number.isFinite(value)) {
    tape.error(end, {
      code: "number-too-large",
      message: "this number is too large for a `float`",
      note: "the largest `float` is about 1.8e308.",
    });
  } else if (!isFloat && !Number.isSafeInteger(value)) {
    tape.error(end, {
      code: "number-too-large",
      message: "this number is too large for an `int`",
      note: `an \`int\` is exact, and lies within ±${Number.MAX_SAFE_INTEGER} (2^53 − 1).`,
      help: "write a `float`, such as `1.0e20`, if it may be rounded, or keep it in a string.",
    });
  }
  tape.emit(isFloat ? T.Float : T.Int, end);
}
