/** Between offsets into a source and the protocol's positions, which count lines and UTF-16 units from 0. */
import type { Position, Range } from "vscode-languageserver/node";
import type { Source, Span } from "../../support/source.js";

export function offsetOf(source: Source, { line, character }: Position): number {
  const { start, end } = source.lineSpan(line + 1);
  return Math.min(start + character, end);
}

function positionOf(source: Source, offset: number): Position {
  const { line } = source.position(offset);
  return { line: line - 1, character: offset - source.lineSpan(line).start };
}

export function rangeOf({ source, start, end }: Span): Range {
  return { start: positionOf(source, start), end: positionOf(source, end) };
}

/** The letters, digits and underscores around a position; there may be none. */
export function wordAt(source: Source, position: Position): Span {
  const offset = offsetOf(source, position);
  const line = source.lineSpan(position.line + 1);
  const left = /[\p{L}\p{N}_]*$/u.exec(source.text.slice(line.start, offset))![0];
  const right = /^[\p{L}\p{N}_]*/u.exec(source.text.slice(offset, line.end))![0];
  return { source, start: offset - left.length, end: offset + right.length };
}
