import { MAX_SOURCE_NESTING } from "../../support/limits.js";
import { Source, type Span } from "../../support/source.js";
import type { Name } from "../ast.js";
import { NESTED_TOO_DEEPLY } from "../depth.js";
import { explain } from "../hints/explain.js";
import type { Explanation } from "../hints/failure.js";
import { Reporter } from "../reporter.js";
import { is, isAny, missingToken, T, type Token } from "../tokens.js";
import { Engine } from "./engine.js";
import { TOP_LEVEL, type Layout } from "./layout.js";

/** Abandons the statement, arm or list item that is being parsed. */
export class Mismatch extends Error {}

/** Abandons the whole declaration. */
export class TooDeep extends Error {}

const NO_TOKENS = [{ ...missingToken(T.End, 0), damaged: false }];
const NO_SOURCE = new Source("", "");

/** The state of one parse, and its ways of reporting a mistake. */
export class Parser extends Engine {
  reporter = new Reporter(NO_SOURCE);
  layout: Layout = TOP_LEVEL;
  depth = 0;
  /** The innermost bracket that is being parsed. */
  opener: Token | undefined;
  /** The index of the first token of the current statement, item or declaration. */
  itemStart = 0;
  /** Counts echoes too, so it shows whether a part of the tree can be trusted. */
  mistakes = 0;
  override tokens: readonly Token[] = NO_TOKENS;
  /** Made once, because capturing a deep stack for each mistake is slow. */
  private readonly mismatch = new Mismatch();

  /** Runs `parse` on the tokens, and keeps nothing of them afterwards. */
  run<Result>(tokens: readonly Token[], reporter: Reporter, parse: () => Result): Result {
    this.tokens = tokens;
    this.reporter = reporter;
    try {
      return parse();
    } finally {
      this.tokens = NO_TOKENS;
      this.reporter = new Reporter(NO_SOURCE);
      this.position = this.mistakes = 0;
      this.startDeclaration();
    }
  }

  startDeclaration(): void {
    this.layout = { kind: "top", margin: this.next.indent };
    this.depth = 0;
    this.opener = undefined;
    this.itemStart = this.position;
  }

  /** Goes one level deeper. The caller lowers `depth` again. */
  descend(): void {
    if (++this.depth <= MAX_SOURCE_NESTING) return;
    this.reporter.error(this.reporter.spanOf(this.next), NESTED_TOO_DEEPLY);
    throw new TooDeep();
  }

  /** From `first` to the last token taken. */
  spanFrom(first: Token): Span {
    const end = this.position > 0 ? this.peek(-1).end : 0;
    return this.reporter.span(first.startOffset, Math.max(first.startOffset, end));
  }

  nameOf(token: Token): Name {
    return { text: token.image, span: this.reporter.spanOf(token) };
  }

  name(): Name {
    return this.nameOf(this.take(T.Name));
  }

  errorFrom(first: Token): { kind: "error"; span: Span } {
    return { kind: "error", span: this.spanFrom(first) };
  }

  override fail(expected: string): never {
    this.complain(expected);
    this.abandon();
  }

  /** As `fail`, in the caller's own words. */
  refuse(explanation: Explanation): never {
    this.report(explanation);
    this.abandon();
  }

  /** Leaves the current item, whose mistake is already reported. */
  abandon(): never {
    throw this.mismatch;
  }

  /** Reports that the next token is not what was expected, and carries on. */
  complain(expected: string): void {
    const { tokens, position: index, itemStart, opener } = this;
    if (this.isEcho()) this.mistakes++;
    else this.report(explain({ tokens, index, itemStart, opener, expected }));
  }

  report({ at = this.next, ...wording }: Explanation): void {
    if (this.recording) return;
    this.mistakes++;
    if (this.isEcho()) return;
    // Of `} text"`, only the brace is code.
    const end = isAny(at, [T.StringMiddle, T.StringTail]) ? at.startOffset + 1 : at.end;
    this.reporter.error(this.reporter.span(at.startOffset, end), wording);
  }

  private isEcho(): boolean {
    const { next, opener } = this;
    const followsDamage = this.position > this.itemStart && this.peek(-1).damaged;
    // An unclosed block still holds statements that can be judged one by one.
    const inDamagedGroup = opener?.damaged === true && !is(opener, T.BlockBrace);
    return next.damaged || followsDamage || inDamagedGroup;
  }
}
