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
