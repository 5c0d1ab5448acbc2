/** Backslash escapes, which Python and Go share but for details. */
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
