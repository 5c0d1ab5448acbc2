import { countBefore } from "./search.js";

const BLOCK_LENGTH = 256;
const NEWLINE = 0x0a;
const FIRST_LOW_SURROGATE = 0xdc00;
const LAST_SINGLE_UNIT = 0xffff;

/** A text that diagnostics and stack traces can point into. */
export class Source {
  /** Every line ends in `\n`, however the file was saved. */
  readonly text: string;
  /** Where each block starts. A table of lines could be several times the size of the text. */
  private blocks: readonly Position[] | undefined;

  /** `name` is what the user is shown: a path, or a module name such as `std/list`. */
  constructor(
    readonly name: string,
    text: string,
  ) {
    this.text = text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
  }

  /** Line and column count from 1, and the column counts code points. */
  position(offset: number): Position {
    const end = Math.max(0, Math.min(offset, this.text.length));
    const block = Math.floor(end / BLOCK_LENGTH);
    return advance(this.text, this.blockPositions()[block]!, block * BLOCK_LENGTH, end);
  }

  /** The span of a line, without its line end. A line past the last is empty. */
  lineSpan(line: number): Span {
    const { text } = this;
    const endOfLine = (from: number): number => {
      const found = text.indexOf("\n", from);
      return found < 0 ? text.length : found;
    };
    const blocks = this.blockPositions();
    const block = Math.max(0, countBefore(blocks, (start) => start.line < line) - 1);
    let start = block * BLOCK_LENGTH;
    for (let at = blocks[block]!.line; at < line && start < text.length; at++) {
      start = Math.min(endOfLine(start) + 1, text.length);
    }
    return { source: this, start, end: endOfLine(start) };
  }

  private blockPositions(): readonly Position[] {
    if (this.blocks) return this.blocks;
    const blocks = [{ line: 1, column: 1 }];
    for (let end = BLOCK_LENGTH; end <= this.text.length; end += BLOCK_LENGTH) {
      blocks.push(advance(this.text, blocks.at(-1)!, end - BLOCK_LENGTH, end));
    }
    return (this.blocks = blocks);
  }
}

/** The position at `end`, given the one at `start`. */
function advance(text: string, { line, column }: Position, start: number, end: number): Position {
  for (let at = start; at < end; at++) {
    const unit = text.charCodeAt(at);
    if (unit === NEWLINE) {
      line++;
      column = 1;
    } else if (unit < FIRST_LOW_SURROGATE || (text.codePointAt(at - 1) ?? 0) <= LAST_SINGLE_UNIT) {
      column++;
    }
  }
  return { line, column };
}

export interface Position {
  readonly line: number;
  readonly column: number;
}

/** Offsets into `source.text`; `end` is exclusive. */
export interface Span {
  readonly source: Source;
  readonly start: number;
  readonly end: number;
}

export function joinSpans(first: Span, last: Span): Span {
  return { source: first.source, start: first.start, end: last.end };
}

export function spanText(span: Span): string {
  return span.source.text.slice(span.start, span.end);
}

/** `file:line:column` */
export function formatPlace(span: Span): string {
  const { line, column } = span.source.position(span.start);
  return `${span.source.name}:${line}:${column}`;
}
