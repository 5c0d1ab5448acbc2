/**
 * What the rules stand on: the state of a parse, its ways to report a mistake, and bracketed groups.
 *
 * Chevrotain runs each rule once with no input, to record it. Rules that it calls then return a
 * dummy, so code that looks inside their results goes in an `ACTION`. The `ERR_MSG` of an `OR` or a
 * `CONSUME` says what was expected, and `hints/` words the mistake.
 */
import type { ParserMethod, TokenType } from "chevrotain";
import { MAX_SOURCE_NESTING } from "../../../support/limits.js";
import { Source, type Span } from "../../../support/source.js";
import type { Name } from "../ast.js";
import { EXPECTED, type Explanation } from "../hints/failure.js";
import { explain } from "../hints/index.js";
import { NESTED_TOO_DEEPLY, Reporter } from "../reporter.js";
import { is, isAny, missingToken, T, type Token } from "../tokens.js";
import { ARMS, BLOCK, endOfBrokenItem, INLINE, startsArm, TOP_LEVEL } from "./layout.js";
import type { LineLayout } from "./layout.js";
import { HELPER_INDEX, ResumableParser } from "./resumable.js";

export type GrammarRule<Result> = ParserMethod<[], Result>;

/** Abandons the statement, arm or list item that is being parsed. */
export class AbandonItem extends Error {}

export class AbandonDeclaration extends Error {}

interface GroupShape {
  readonly open: TokenType;
  readonly close: TokenType;
  readonly layout: LineLayout;
  readonly separator: TokenType;
}

function commaSeparated(open: TokenType, close: TokenType): GroupShape {
  return { open, close, layout: INLINE, separator: T.Comma };
}

export const PARENTHESES = commaSeparated(T.LParen, T.RParen);
export const BRACKETS = commaSeparated(T.LBracket, T.RBracket);
export const BRACES = commaSeparated(T.LBrace, T.RBrace);
export const RECORD_BRACES = commaSeparated(T.RecordBrace, T.RBrace);
export const UPDATE_BRACES = commaSeparated(T.UpdateBrace, T.RBrace);
export const ARM_BRACES: GroupShape = { ...BRACES, layout: ARMS };
export const BLOCK_BRACES: GroupShape = { ...BRACES, layout: BLOCK, separator: T.Semicolon };

interface GroupParts<Item> {
  readonly item: (earlier: Item[]) => Item;
  /** Stands in for an item that could not be parsed. Without it, the item is left out. */
  readonly broken?: (first: Token, start: number) => Item;
  /** Parses what comes between the opening bracket and the first item. */
  readonly head?: () => void;
  /** Parses a last item that starts with `|`. */
  readonly tail?: () => Item;
}

interface ParseState {
  readonly position: number;
  readonly layout: LineLayout;
  readonly depth: number;
  readonly opener: Token | undefined;
  readonly itemStart: number;
  readonly mistakes: number;
}

const NO_TOKENS = [{ ...missingToken(T.End, 0), damaged: false }];
const NO_SOURCE = new Source("", "");

export abstract class GrammarBase extends ResumableParser<ParseState> {
  protected tokens: readonly Token[] = NO_TOKENS;
  protected reporter = new Reporter(NO_SOURCE);
  protected layout = TOP_LEVEL;
  protected depth = 0;
  /** The innermost bracket that is being parsed. */
  protected opener: Token | undefined;
  /** The index of the first token of the current statement, item or declaration. */
  protected itemStart = 0;
  /** Counts echoes too, so it shows whether a part of the tree can be trusted. */
  protected mistakes = 0;
  /** Made once, because capturing a deep stack for each mistake is slow. */
  private readonly abandonItem = new AbandonItem();

  /** Runs `rule` on the tokens, and keeps nothing of them afterwards. */
  parse<Input extends unknown[], Result>(
    tokens: Token[],
    reporter: Reporter,
    rule: ParserMethod<Input, Result>,
    ...input: Input
  ): Result {
    this.input = this.tokens = tokens;
    this.reporter = reporter;
    const initial = this.save();
    try {
      return this.complete(() => this.SUBRULE(rule, { ARGS: input }));
    } finally {
      this.input = this.tokens = NO_TOKENS;
      this.reporter = new Reporter(NO_SOURCE);
      this.restore(initial);
    }
  }

  protected override save(): ParseState {
    const { position, layout, depth, opener, itemStart, mistakes } = this;
    return { position, layout, depth, opener, itemStart, mistakes };
  }

  protected override restore(state: ParseState): void {
    this.position = state.position;
    this.mistakes = state.mistakes;
    this.returnTo(state);
  }

  /** Restores what encloses the parser, and leaves it at its token. */
  private returnTo(state: ParseState): void {
    this.layout = state.layout;
    this.depth = state.depth;
    this.opener = state.opener;
    this.itemStart = state.itemStart;
  }

  protected get next(): Token {
    return this.tokens[this.position]!;
  }

  /** `peek(0)` is the next token. Past either end, it is `End`. */
  protected peek(ahead: number): Token {
    return this.tokens[this.position + ahead] ?? this.tokens.at(-1)!;
  }

  /** The token after the brackets that open here. */
  protected get afterGroup(): Token {
    return this.tokens[this.next.closer + 1]!;
  }

  protected at(type: TokenType): boolean {
    return is(this.next, type);
  }

  /** Passes a token that is tolerated, but is no part of the grammar. */
  private skip(type: TokenType): boolean {
    const found = this.at(type);
    if (found) this.position++;
    return found;
  }

  /** From `first` to the last token taken. */
  protected spanFrom(first: Token): Span {
    const end = this.position > 0 ? this.peek(-1).end : 0;
    return this.reporter.span(first.startOffset, Math.max(first.startOffset, end));
  }

  protected nameOf(token: Token): Name {
    return { text: token.image, span: this.reporter.spanOf(token) };
  }

  protected readonly errorFrom = (first: Token): { kind: "error"; span: Span } => ({
    kind: "error",
    span: this.spanFrom(first),
  });

  /** Parses a part that counts as a level of nesting. */
  protected nested<Result>(parse: () => Result): Result {
    if (this.RECORDING_PHASE) return parse();
    if (++this.depth > MAX_SOURCE_NESTING) {
      this.reporter.error(this.reporter.spanOf(this.next), NESTED_TOO_DEEPLY);
      throw new AbandonDeclaration();
    }
    this.reporter.onNested?.(this.depth);
    const result = this.task(parse);
    this.depth--;
    return result;
  }

  /** Items in brackets, where a mistake in one costs that item only. It is its rule's `repeat`. */
  protected group<Item>(shape: GroupShape, parts: GroupParts<Item>): readonly Item[] {
    const outer = this.save();
    const opener = this.consume(HELPER_INDEX, shape.open) as Token;
    this.opener = opener;
    this.layout = shape.layout;
    if (opener.damaged) this.mistakes++;
    parts.head?.();
    const items = this.repeat<Item[]>(
      [],
      () => this.position < opener.closer,
      (gathered) => {
        this.itemStart = this.position;
        const start = this.save();
        this.attempt(
          () => this.groupItem(shape, parts, gathered),
          (error) => {
            if (!(error instanceof AbandonItem)) throw error;
            this.returnTo(start);
            this.position = endOfBrokenItem(
              this.tokens,
              start.position,
              this.position,
              opener,
              shape.layout,
            );
            const first = this.tokens[start.position]!;
            if (parts.broken) gathered.push(parts.broken(first, start.position));
            this.skip(shape.separator);
          },
        );
      },
    );
    // The tail comes last in the grammar, but is parsed in the loop, which recovers from mistakes.
    if (parts.tail && this.RECORDING_PHASE) this.option(HELPER_INDEX + 1, parts.tail);
    this.consume(HELPER_INDEX, shape.close);
    this.returnTo(outer);
    return items;
  }

  private groupItem<Item>(shape: GroupShape, parts: GroupParts<Item>, items: Item[]): void {
    if (parts.tail && this.at(T.Bar)) {
      items.push(parts.tail());
      this.expect(shape.close);
    } else if (shape !== BLOCK_BRACES || !this.skip(T.Semicolon)) {
      const item = parts.item(items);
      // The label tells the EBNF that only the last item may go without.
      const LABEL = shape.layout === INLINE ? "between" : undefined;
      const isSeparated = this.option(HELPER_INDEX, () =>
        this.consume(HELPER_INDEX, shape.separator, { LABEL }),
      );
      const isLast = this.at(shape.close) || (parts.tail && this.at(T.Bar));
      if (!isSeparated && !isLast) this.missingSeparator(shape);
      items.push(item);
    }
  }

  private missingSeparator(shape: GroupShape): void {
    if (shape === BLOCK_BRACES) {
      if (this.next.startsLine && !isAny(this.next, [T.Then, T.Else, T.In])) return;
      this.fail(EXPECTED.statementEnd);
    }
    if (shape === ARM_BRACES) {
      const hasEnded = this.skip(T.Semicolon) || is(this.peek(-1), T.RBrace);
      if (this.skip(T.Comma) || this.at(T.RBrace) || this.next.startsLine) return;
      if (hasEnded && startsArm(this.tokens, this.position)) return;
    }
    this.complain(`\`,\` or ${shape.close.LABEL}`);
    const { startsLine, column } = this.next;
    const isNextItem = startsLine && column === this.tokens[this.itemStart]!.column;
    if (!isNextItem) this.abandon();
  }

  /** Fails unless a token of this kind is next. */
  protected expect(type: TokenType, expected = type.LABEL!): void {
    if (!this.RECORDING_PHASE && !this.at(type)) this.fail(expected);
  }

  protected override fail(expected: string): never {
    this.complain(expected);
    this.abandon();
  }

  /** As `fail`, in the caller's own words. */
  protected refuse(explanation: Explanation): never {
    this.report(explanation);
    this.abandon();
  }

  /** Leaves the current item, whose mistake is already reported. */
  protected abandon(): never {
    throw this.abandonItem;
  }

  /** Reports that the next token is not what was expected, and carries on. */
  protected complain(expected: string): void {
    const { tokens, position: index, itemStart, opener } = this;
    if (this.isEcho()) this.mistakes++;
    else this.report(explain({ tokens, index, itemStart, opener, expected }));
  }

  protected report({ at = this.next, ...wording }: Explanation): void {
    if (this.RECORDING_PHASE) return;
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
