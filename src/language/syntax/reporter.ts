import type { Diagnostic } from "../../support/diagnostic.js";
import type { Source, Span } from "../../support/source.js";
import type { Token } from "./tokens.js";

export const MAX_SYNTAX_ERRORS = 50;

/** What to say about a mistake, apart from where it is. */
export type Wording = Omit<Diagnostic, "severity" | "span">;

/** Ends the reading of a file. The reason is already among the diagnostics. */
export class GiveUp extends Error {}

/** Collects the diagnostics of one file: one for each place, and only so many. */
export class Reporter {
  private readonly errors = new Map<number, Diagnostic>();
  private readonly warnings: Diagnostic[] = [];

  constructor(readonly source: Source) {}

  span(start: number, end: number): Span {
    return { source: this.source, start, end };
  }

  spanOf(first: Token, last: Token = first): Span {
    return this.span(first.startOffset, last.end);
  }

  /** Throws `GiveUp` when there are too many. */
  error(span: Span, wording: Wording): void {
    if (this.errors.has(span.start)) return;
    if (this.errors.size === MAX_SYNTAX_ERRORS) {
      this.giveUp(span, {
        code: "too-many-errors",
        message: `stopped reading after ${MAX_SYNTAX_ERRORS} syntax errors`,
        label: "the next one is here",
        help: "check that this is an aifx script, and mend the errors above to see the rest.",
      });
    }
    this.errors.set(span.start, { severity: "error", span, ...wording });
  }

  warning(span: Span, wording: Wording): void {
    if (this.warnings.length === MAX_SYNTAX_ERRORS) return;
    this.warnings.push({ severity: "warning", span, ...wording });
  }

  giveUp(span: Span, wording: Wording): never {
    // Filed under a key that no place has, so that it sorts last and replaces nothing.
    this.errors.set(Infinity, { severity: "error", span, ...wording });
    throw new GiveUp();
  }

  /** Forgets everything, before the text is scanned again. */
  clear(): void {
    this.errors.clear();
    this.warnings.length = 0;
  }

  /** In the order of the text. */
  diagnostics(): Diagnostic[] {
    const warnings = this.warnings.map((each) => [each.span.start, each] as const);
    return [...this.errors, ...warnings].sort(([a], [b]) => a - b).map(([, each]) => each);
  }
}
