/** A text that diagnostics and stack traces can point into. */
export class Source {
  /** Every line ends in `\n`, however the file was saved. */
  readonly text: string;
  private lineStarts: number[] | undefined;
  private pairEnds: number[] | undefined;

  /** `name` is what the user is shown: a path, or a module name such as `std/list`. */
  constructor(
    readonly name: string,
    text: string,
  ) {
    this.text = text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
  }

  /** Line and column count from 1, and the column counts code points. */
  position(offset: number): Position {
    const starts = this.starts();
    const line = countUpTo(starts, offset);
    const start = starts[line - 1]!;
    const end = Math.min(offset, this.text.length);
    // Not by a walk along the line, which may be megabytes long.
    const pairEnds = (this.pairEnds ??= endsOf(this.text, /[\u{10000}-\u{10FFFF}]/gu));
    const pairs = countUpTo(pairEnds, end) - countUpTo(pairEnds, start);
    return { line, column: end - start - pairs + 1 };
  }

  /** The span of a line, without its line end. A line past the last is empty. */
  lineSpan(line: number): Span {
    const starts = this.starts();
    const afterLast = this.text.length + 1;
    return {
      source: this,
      start: starts[line - 1] ?? this.text.length,
      end: (starts[line] ?? afterLast) - 1,
    };
  }

  private starts(): number[] {
    this.lineStarts ??= [0].concat(endsOf(this.text, /\n/g));
    return this.lineStarts;
  }
}

function endsOf(text: string, pattern: RegExp): number[] {
  const ends: number[] = [];
  while (pattern.test(text)) ends.push(pattern.lastIndex);
  return ends;
}

/** How many of the ascending numbers are at most `limit`. */
function countUpTo(numbers: readonly number[], limit: number): number {
  let low = 0;
  let high = numbers.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (numbers[middle]! <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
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
