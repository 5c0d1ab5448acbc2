/** A pattern that matches millions of times takes a second and many times the text's memory, unless it gets slices. */
import type { Pausable } from "./work.js";

const SLICE_LENGTH = 16_384;

/** A carriage return stays with its line feed. */
export function* slicesOf(text: string): Generator<string> {
  for (let start = 0; start < text.length;) {
    let end = start + SLICE_LENGTH;
    if (text[end - 1] === "\r" && text[end] === "\n") end++;
    yield text.slice(start, end);
    start = end;
  }
}

/** Writes each line end as `\n`. */
export function* withLineFeeds(text: string): Pausable<string> {
  if (!text.includes("\r")) return text;
  const parts: string[] = [];
  for (const slice of slicesOf(text)) {
    // `replace` would keep an object for each match.
    parts.push(slice.split(/\r\n?/).join("\n"));
    yield;
  }
  return parts.join("");
}

/** The number of the line on which a text ends. */
export function lastLineOf(text: string): number {
  let line = 1;
  let previous = 0;
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit === 0x0d || (unit === 0x0a && previous !== 0x0d)) line++;
    previous = unit;
  }
  return line;
}

const ESTIMATED_AT_ONCE = 8192;

/** A rule of thumb for today's tokenizers, in quarters of a token by kind of UTF-16 unit. */
function quarters(unit: number): number {
  if (unit >= 0x2e80) return 4;
  if (unit >= 0x80) return 2;
  const isLetter = (unit | 0x20) >= 0x61 && (unit | 0x20) <= 0x7a;
  return isLetter || unit <= 0x20 ? 1 : 2;
}

function quartersIn(text: string): number {
  let total = 0;
  for (let index = 0; index < text.length; index++) total += quarters(text.charCodeAt(index));
  return total;
}

export function tokensInShortText(text: string): number {
  return Math.ceil(quartersIn(text) / 4);
}

export function* estimateTokens(text: string): Pausable<number> {
  let total = 0;
  for (let start = 0; start < text.length; start += ESTIMATED_AT_ONCE) {
    total += quartersIn(text.slice(start, start + ESTIMATED_AT_ONCE));
    yield;
  }
  return Math.ceil(total / 4);
}
