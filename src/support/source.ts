/** A text that diagnostics and stack traces can point into. */
export class Source {
  /** Every line ends in `\n`, however the file was saved. */
  readonly text: string;
  private lineStarts: number[] | undefined;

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
    let low = 0;
    let high = starts.length - 1;
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (starts[middle]! <= offset) low = middle;
      else high = middle - 1;
    }
    const before = this.text.slice(starts[low], offset);
    return { line: low + 1, column: [...before].length + 1 };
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
    this.lineStarts ??= [0, ...Array.from(this.text.matchAll(/\n/g), (end) => end.index + 1)];
    return this.lineStarts;
  }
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
