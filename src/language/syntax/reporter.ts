import type { Diagnostic } from "../../support/diagnostic.js";
import { MAX_SOURCE_NESTING } from "../../support/limits.js";
import type { Source, Span } from "../../support/source.js";
import type { Token } from "./tokens.js";

const MAX_SYNTAX_ERRORS = 50;

/** What to say about a mistake, apart from where it is. */
export type Wording = Omit<Diagnostic, "severity" | "span">;

/** Ends the reading of a file. The reason is already among the diagnostics. */
export class GiveUp extends Error {}

/** Told the depth of each nested part before it is parsed. It may throw, to stop the parse. */
export type OnNested = (depth: number) => void;

/** Collects the diagnostics of one file: one for each place, and only so many. */
export class Reporter {
  private readonly errors = new Map<number, Diagnostic>();
  private readonly warnings: Diagnostic[] = [];

  constructor(
    readonly source: Source,
    readonly onNested?: OnNested,
  ) {}

  span(start: number, end: number): Span {
    return { source: this.source, start, end };
  }

  spanOf(token: Token): Span {
    return this.span(token.startOffset, token.end);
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

// The limits on a script's shape.

/** Chains are parsed by loops, but later stages recurse over the tree that they make. */
export const MAX_TREE_DEPTH = 1_500;

export const NESTED_TOO_DEEPLY: Wording = {
  code: "limit-nesting",
  message: `this is nested too deeply: the limit on nesting in source is ${MAX_SOURCE_NESTING} levels`,
  help: "give the inner part a name with `let`, or move it into a function of its own.",
};

export const CHAIN_TOO_LONG: Wording = {
  code: "limit-nesting",
  message: `this chain is too long: the limit on the depth of an expression is ${MAX_TREE_DEPTH} levels`,
  note: "each operator, call, field access and `else if` in a chain adds a level of nesting.",
  help: "split the chain with `let`, or use a list or a `match`, which may be of any length.",
};

/** The place of a node that lies more than `MAX_TREE_DEPTH` nodes below `root`, if there is one. */
export function findTooDeep(root: object): Span | undefined {
  const pending: [value: object, depth: number][] = [[root, 0]];
  for (let entry = pending.pop(); entry; entry = pending.pop()) {
    const [value, above] = entry;
    const isLevel = value !== root && "kind" in value && "span" in value && value.kind !== "let";
    if (isLevel && above === MAX_TREE_DEPTH) return value.span as Span;
    for (const child of Object.values(value) as unknown[]) {
      if (typeof child !== "object" || child === null || "source" in child) continue;
      pending.push([child, isLevel ? above + 1 : above]);
    }
  }
  return undefined;
}

/** A name is repeated in messages and in every copy of a value, so a long one multiplies. */
const MAX_NAME_LENGTH = 1000;

export function checkNameLength(name: string, token: Token, reporter: Reporter): void {
  if (name.length <= MAX_NAME_LENGTH) return;
  reporter.giveUp(reporter.spanOf(token), {
    code: "limit-name-length",
    message: `this name is too long: the limit on a name is ${MAX_NAME_LENGTH} characters`,
  });
}
