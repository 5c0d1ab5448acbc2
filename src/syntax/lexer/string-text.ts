/** From what is written between a string's quotes to the text that it stands for. */
import type { Wording } from "../reporter.js";
import type { Tape } from "./tape.js";

const SIMPLE_ESCAPES = new Map([
  ["n", "\n"],
  ["t", "\t"],
  ["r", "\r"],
  ["b", "\b"],
  ["f", "\f"],
  ["e", "\x1b"],
  ["0", "\0"],
  ...['"', "'", "\\", "$", "/"].map((character) => [character, character] as const),
]);

/** A surrogate pair is one escape, so that half of one can be refused. */
const ESCAPE =
  /\\(?:u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}|u[\da-fA-F]{4}|u\{[\da-fA-F]+\}|x[\da-fA-F]{2}|0\d+|[^]|$)/gu;
const ESCAPE_HERE = new RegExp(ESCAPE.source, "uy");

function escapeValue(escape: string): string | undefined {
  if (escape.length <= 2) return SIMPLE_ESCAPES.get(escape.slice(1));
  if (!/^\\[ux]/.test(escape)) return undefined;
  const codes = escape.match(/[\da-f]+/gi)!.map((digits) => parseInt(digits, 16));
  if (codes.length === 2) return String.fromCharCode(...codes);
  const code = codes[0]!;
  const isSurrogate = code >= 0xd800 && code <= 0xdfff;
  return isSurrogate || code > 0x10ffff ? undefined : String.fromCodePoint(code);
}

/** Reports the escape at `start` if it is wrong, and returns its end. */
export function checkEscape(tape: Tape, start: number): number {
  const end = tape.endOf(ESCAPE_HERE, start);
  const escape = tape.text.slice(start, end);
  if (escapeValue(escape) === undefined) {
    tape.reporter.error(tape.reporter.span(start, end), badEscape(escape));
  }
  return end;
}

function badEscape(escape: string): Wording {
  if (escape.startsWith("\\u")) {
    return {
      code: "bad-escape",
      message: "this `\\u` escape names no character",
      help: "write four hex digits, as in `\\u00e9`, or a code point in braces, as in `\\u{1F600}`.",
    };
  }
  const shown = /^\\[!-~]{1,4}$/.test(escape) ? `\`${escape}\`` : "this backslash";
  return {
    code: "bad-escape",
    message: `${shown} is not an escape`,
    note: 'the escapes are `\\n`, `\\t`, `\\r`, `\\"`, `\\\\`, `\\$`, `\\uXXXX` and `\\u{…}`.',
    help: "for a backslash itself, write `\\\\`.",
  };
}

export function unescape(written: string): string {
  if (!written.includes("\\")) return written;
  return written.replace(ESCAPE, (escape) => escapeValue(escape) ?? escape);
}

/**
 * Drops the opening line break and the common indent from the pieces of a `"""` string, which lie
 * between its interpolations. Blank lines, and text on the opening line, have no say in the indent.
 */
export function dedent(pieces: readonly string[]): string[] {
  let common: string | undefined;
  pieces.forEach((piece, index) => {
    const lines = piece.split("\n").slice(1);
    lines.forEach((line, lineIndex) => {
      const indent = /^[ \t]*/.exec(line)![0];
      const interpolationFollows = lineIndex === lines.length - 1 && index < pieces.length - 1;
      if (indent !== line || interpolationFollows) common = sharedStart(common ?? indent, indent);
    });
  });
  const width = common?.length ?? 0;
  return pieces.map((piece, index) => {
    let text = piece.replace(/\n([ \t]*)/g, (_, indent: string) => `\n${indent.slice(width)}`);
    if (index === pieces.length - 1) text = text.replace(/\n[ \t]*$/, "\n");
    return index === 0 ? text.replace(/^[ \t]*\n/, "") : text;
  });
}

function sharedStart(a: string, b: string): string {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return a.slice(0, length);
}
