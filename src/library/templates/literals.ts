/**
 * What Python and Go write alike, but for details: backslash escapes, and floats in decimal. In both,
 * a tie rounds to even, where `toFixed` would round it up.
 */
import type { Work } from "../../support/work.js";
import { fail, replaceEach } from "./values.js";

const NAMED: ReadonlyMap<string, string> = new Map(
  [..."abfnrtv\\\"'"].map((letter, index) => [letter, "\x07\b\f\n\r\t\v\\\"'"[index]!]),
);
const LETTERS = new Map(Array.from(NAMED, ([letter, character]) => [character, letter]));
const TO_QUOTE = /[\\"']|(?! )[\p{C}\p{Z}]/gu;
const ESCAPE = /\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[0-7]{1,3}|[^])/g;

export function unescape(text: string, unknown: (escape: string) => string): string {
  return text.replace(ESCAPE, (escape, body: string) => {
    const isOctal = /^[0-7]/.test(body);
    if (!isOctal && body.length === 1) return NAMED.get(body) ?? unknown(escape);
    const code = isOctal ? Number.parseInt(body, 8) : Number.parseInt(body.slice(1), 16);
    return code <= 0x10ffff ? String.fromCodePoint(code) : fail(`\`${escape}\` is no character`);
  });
}

export function numericEscape(character: string, lastWithX: number): string {
  const code = character.codePointAt(0)!;
  const [letter, width] = code <= lastWithX ? ["x", 2] : code <= 0xffff ? ["u", 4] : ["U", 8];
  return `\\${letter}${code.toString(16).padStart(width, "0")}`;
}

/** `letters` are the named escapes that the language writes. */
export function quote(
  text: string,
  mark: string,
  letters: string,
  lastWithX: number,
  work: Work,
): string {
  const escape = (character: string): string => {
    if (character === "\\" || character === mark) return `\\${character}`;
    if (character === '"' || character === "'") return character;
    const letter = LETTERS.get(character);
    return letter && letters.includes(letter) ? `\\${letter}` : numericEscape(character, lastWithX);
  };
  return mark + replaceEach(text, TO_QUOTE, escape, work) + mark;
}

export function escapeHtml(text: string, work: Work): string {
  const names: Record<string, string> = { "&": "amp", "<": "lt", ">": "gt" };
  return replaceEach(
    text,
    /[&<>"']/g,
    (found) => `&${names[found] ?? `#${found.charCodeAt(0)}`};`,
    work,
  );
}

export function escapeUrl(text: string): string {
  const wellFormed = text.replace(/\p{Surrogate}/gu, "\ufffd");
  return encodeURIComponent(wellFormed).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

const MAX_PRECISION = 400;

/** `magnitude` × 10^`places`, rounded from its exact binary value. */
function scaled(magnitude: number, places: number): bigint {
  if (Math.abs(places) > 2 * MAX_PRECISION) fail("the precision is too large");
  let denominator = 1n;
  let whole = magnitude;
  for (; !Number.isInteger(whole); whole *= 2) denominator *= 2n;
  const power = 10n ** BigInt(Math.abs(places));
  const numerator = BigInt(whole) * (places >= 0 ? power : 1n);
  if (places < 0) denominator *= power;
  const quotient = numerator / denominator;
  const excess = 2n * (numerator % denominator) - denominator;
  return excess > 0n || (excess === 0n && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

export function roundTo(value: number, places: number): number {
  if (!Number.isFinite(value)) return value;
  return Math.sign(value) * Number(`${scaled(Math.abs(value), places)}e${-places}`);
}

export function isNegative(value: number): boolean {
  return value < 0 || Object.is(value, -0);
}

export function fixed(magnitude: number, places: number): string {
  const digits = String(scaled(magnitude, places)).padStart(places + 1, "0");
  return places === 0 ? digits : `${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

/** Without `count`, as few digits as tell the number from its neighbours. */
function significant(magnitude: number, count?: number): { digits: string; exponent: number } {
  const [mantissa, power] = magnitude.toExponential().split("e") as [string, string];
  if (count === undefined) return { digits: mantissa.replace(".", ""), exponent: Number(power) };
  const exponent = Number(magnitude.toExponential(100).split("e")[1]);
  const digits = String(scaled(magnitude, count - 1 - exponent)).padEnd(count, "0");
  return { digits: digits.slice(0, count), exponent: exponent + digits.length - count };
}

function withExponent(digits: string, exponent: number): string {
  const mantissa = digits.length > 1 ? `${digits[0]}.${digits.slice(1)}` : digits;
  return `${mantissa}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}

export function scientific(magnitude: number, places: number): string {
  const { digits, exponent } = significant(magnitude, places + 1);
  return withExponent(digits, exponent);
}

/** `%g`: no trailing zeros, and an exponent if that is below -4 or reaches `limit`. */
export function general(magnitude: number, count: number | undefined, limit: number): string {
  const { digits: all, exponent } = significant(magnitude, count);
  const digits = all.replace(/(?<=.)0+$/, "");
  if (exponent < -4 || exponent >= limit) return withExponent(digits, exponent);
  if (exponent < 0) return `0.${"0".repeat(-exponent - 1)}${digits}`;
  const fraction = digits.slice(exponent + 1);
  return digits.slice(0, exponent + 1).padEnd(exponent + 1, "0") + (fraction && `.${fraction}`);
}
