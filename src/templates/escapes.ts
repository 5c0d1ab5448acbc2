/** Backslash escapes, which Python and Go share but for details. */
import { fail } from "./values.js";

const NAMED: ReadonlyMap<string, string> = new Map(
  [..."abfnrtv\\\"'"].map((letter, index) => [letter, "\x07\b\f\n\r\t\v\\\"'"[index]!]),
);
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
export function quote(text: string, mark: string, letters: string, lastWithX: number): string {
  const body = text.replace(/[\\"']|(?! )[\p{C}\p{Z}]/gu, (character) => {
    if (character === "\\" || character === mark) return `\\${character}`;
    if (character === '"' || character === "'") return character;
    const letter = [...letters].find((each) => NAMED.get(each) === character);
    return letter ? `\\${letter}` : numericEscape(character, lastWithX);
  });
  return mark + body + mark;
}

export function escapeHtml(text: string): string {
  const names: Record<string, string> = { "&": "amp", "<": "lt", ">": "gt" };
  return text.replace(/[&<>"']/g, (found) => `&${names[found] ?? `#${found.charCodeAt(0)}`};`);
}

export function escapeUrl(text: string): string {
  return [...new TextEncoder().encode(text)]
    .map((byte) => {
      const character = String.fromCharCode(byte);
      const hex = byte.toString(16).toUpperCase().padStart(2, "0");
      return /[\w.~-]/.test(character) ? character : `%${hex}`;
    })
    .join("");
}
