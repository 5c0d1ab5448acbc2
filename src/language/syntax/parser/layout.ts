/** What a line end means. It depends on what most closely encloses the code. */
import {
  CLOSING_TOKENS,
  indexAfter,
  is,
  isAny,
  startsDeclaration,
  T,
  type Token,
} from "../tokens.js";

export interface LineLayout {
  /** `inline` is anywhere that line ends mean nothing: brackets, records, or ahead of `then`. */
  readonly kind: "top" | "block" | "arms" | "inline";
  /** A line that starts at this column or before it starts something new. */
  readonly margin: number;
}

export const TOP_LEVEL: LineLayout = { kind: "top", margin: 0 };
export const BLOCK: LineLayout = { kind: "block", margin: -1 };
export const ARMS: LineLayout = { kind: "arms", margin: -1 };
export const INLINE: LineLayout = { kind: "inline", margin: -1 };

/** Keeps the search for `=>` from making parsing quadratic. */
const MAX_ARM_HEAD_TOKENS = 64;

const NOT_IN_ARM_HEAD = [
  ...CLOSING_TOKENS,
  T.Comma,
  T.Semicolon,
  T.Then,
  T.Binder,
  T.Func,
  T.Match,
];
const CONTINUES_ARM_HEAD = [T.If, T.FatArrow, T.And, T.Or];

export function withMargin(layout: LineLayout, column: number): LineLayout {
  return layout.kind === "block" || column <= layout.margin
    ? layout
    : { ...layout, margin: column };
}

/** Whether the `(`, `[`, `-` or `::` at `index` starts something new, or continues an expression. */
export function startsAfresh(tokens: readonly Token[], index: number, layout: LineLayout): boolean {
  const token = tokens[index]!;
  if (!token.startsLine) return false;
  if (layout.kind === "arms" && startsArm(tokens, index)) return true;
  return !is(token, T.Cons) && (layout.kind === "block" || token.column <= layout.margin);
}

export function startsArm(tokens: readonly Token[], start: number): boolean {
  let index = start;
  for (let step = 0; step < MAX_ARM_HEAD_TOKENS; step++) {
    const token = tokens[index]!;
    if (is(token, T.FatArrow)) return true;
    if (isAny(token, NOT_IN_ARM_HEAD)) return false;
    if (index > start && token.startsLine && !isAny(token, CONTINUES_ARM_HEAD)) return false;
    index = indexAfter(tokens, index);
  }
  return false;
}

/**
 * Statements with no braces around them. Nothing marks where they end, so that is told from what
 * comes before them and from their indentation.
 */
export interface BareSequence {
  readonly first: Token;
  readonly before: Token;
  readonly layout: LineLayout;
  /** Whether it holds a `let` with no `in`. */
  hasOpenLet: boolean;
}

const ENDS_SEQUENCE = [...CLOSING_TOKENS, T.Comma, T.Semicolon, T.Then, T.Else, T.In, T.At, T.Bar];

/** Whether another statement of the sequence follows the one that ends before `index`. */
export function continuesSequence(
  tokens: readonly Token[],
  index: number,
  { first, before, layout, hasOpenLet }: BareSequence,
): boolean {
  if (endsSequence(tokens, index, layout)) return false;
  const hasSemicolon = is(tokens[index], T.Semicolon);
  const token = tokens[hasSemicolon ? index + 1 : index]!;
  if (token.startsLine && token.column <= layout.margin) return false;

  const isAligned = token.startsLine && token.column >= first.column;
  if (!hasSemicolon) return isAligned && (hasOpenLet || is(before, T.Then));
  // In these places a `;` may also end what the sequence is part of, so indentation decides.
  if (layout.kind === "block" || is(before, T.Else)) return isAligned;
  return !is(before, T.Then) || !token.startsLine || token.column > before.indent || isAligned;
}

/** Whether no statement could start at `index`, or after a `;` there. */
export function endsSequence(tokens: readonly Token[], index: number, layout: LineLayout): boolean {
  const start = is(tokens[index], T.Semicolon) ? index + 1 : index;
  const token = tokens[start]!;
  if (isAny(token, ENDS_SEQUENCE) || startsDeclaration(token, tokens[start + 1])) return true;
  return layout.kind === "arms" && startsArm(tokens, start);
}
