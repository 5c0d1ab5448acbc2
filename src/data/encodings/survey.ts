/** What all the bytes of a long file show of its encoding: the only accent may be on the last line. */
import { isAscii, isUtf8 } from "node:buffer";
import { WESTERN } from "./legacy.js";

const CONTEXT = 12;

/** These patterns look at bytes, as Latin-1 text. */
const HIGH_BYTES = /[\x80-\xff]+/g;

/** What Western text doesn't have, but other code pages and binary data do. */
const NOT_WESTERN = new RegExp(
  [
    "[\\x81\\x83\\x88\\x8d\\x8f\\x90\\x98\\x9d]", // Unassigned, or all but unused.
    "[\\xc0-\\xff]{3}|[\\x80-\\x9f\\xa1-\\xff]{5}", // A whole word.
    "(?<![A-Za-z\\x80-\\xff])[\\xb0-\\xff][\\xa1-\\xff](?![A-Za-z\\x80-\\xff])", // A two-byte character.
    "[A-Za-z][\\xa3\\xa5\\xb1\\xb3\\xb9\\xbc\\xbe\\xbf][a-z]", // A symbol where a letter should be.
  ].join("|"),
);

interface Excerpt {
  readonly line: number;
  readonly text: string;
}

/** The first place of each kind. */
interface Evidence {
  notUtf8?: Excerpt;
  utf8?: Excerpt;
  notWestern?: Excerpt;
}

export async function surveyEncoding(pieces: AsyncIterable<Buffer>): Promise<Evidence> {
  const evidence: Evidence = {};
  let line = 1;
  for await (const bytes of wholeWords(pieces)) {
    const text = bytes.toString("latin1");
    const place = (index: number): Excerpt => ({
      line: line + countLineEnds(text.slice(0, index)),
      text: excerpt(text, index),
    });
    if (!isAscii(bytes)) {
      if (!evidence.utf8 || !isUtf8(bytes)) {
        for (const { 0: run, index } of text.matchAll(HIGH_BYTES)) {
          if (isUtf8(bytes.subarray(index, index + run.length))) evidence.utf8 ??= place(index);
          else evidence.notUtf8 ??= place(index);
        }
      }
      const strange = evidence.notWestern ? -1 : text.search(NOT_WESTERN);
      if (strange >= 0) evidence.notWestern = place(strange);
    }
    if (evidence.utf8 && evidence.notUtf8) break;
    line += countLineEnds(text);
  }
  return evidence;
}

/** Cuts after a space, a comma or the like, so that no character, word or `\r\n` is split. */
async function* wholeWords(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  for await (const piece of pieces) {
    const end = piece.findLastIndex((byte) => byte < 0x40 && byte !== 0x0d) + 1;
    if (end > 0) {
      yield Buffer.concat([...held, piece.subarray(0, end)]);
      held = [];
    }
    held.push(piece.subarray(end));
  }
  yield Buffer.concat(held);
}

function countLineEnds(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

function excerpt(text: string, index: number): string {
  const before = /[^\r\n,;\t"]*$/.exec(text.slice(Math.max(0, index - CONTEXT), index))![0];
  const after = /^[^\r\n,;\t"]*/.exec(text.slice(index, index + CONTEXT))![0];
  return new TextDecoder(WESTERN).decode(Buffer.from(before + after, "latin1"), { stream: true });
}
