/** What a line end means. It depends on what most closely encloses the code. */
import { CLOSING_TOKENS, indexAfter, is, isAny, startsDeclaration, T } from "../tokens.js";
import type { Token } from "../tokens.js";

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

// After a mistake: where parsing goes on, and what the broken text would have declared.

const CONTINUES_STATEMENT = [T.Then, T.Else, T.In, T.Operator, T.Dot, T.Bar, T.LBrace];
const FOREIGN_CONTINUATION = /^(?:el.*if|catch|except|finally|and|or)$/;
const FOREIGN_BINDER = /^(?:const|var|val|mut|rec|def|fn|function)$/;
const FOREIGN_DECLARATION =
  /^(?:def|fn|fun|function|const|var|val|class|struct|interface|enum|data|from|use|pub|public|async)$/;

/** The index of the separator, the closing bracket or the next item. */
export function endOfBrokenItem(
  tokens: readonly Token[],
  start: number,
  failedAt: number,
  opener: Token,
  { kind }: LineLayout,
): number {
  const separator = kind === "block" ? T.Semicolon : T.Comma;
  const startsNextItem = (index: number): boolean => {
    const token = tokens[index]!;
    if (index === start || !token.startsLine || token.column > tokens[start]!.column) return false;
    if (kind === "arms") return startsArm(tokens, index);
    if (kind !== "block") return false;
    return !isAny(token, CONTINUES_STATEMENT) && !FOREIGN_CONTINUATION.test(token.image);
  };
  // From the start of the item, because the failure may lie inside brackets of its own.
  let index = start;
  for (; index < opener.closer; index = indexAfter(tokens, index)) {
    if (index >= failedAt && (is(tokens[index], separator) || startsNextItem(index))) break;
  }
  return index;
}

/** The index of the next declaration, or of `End`. */
export function endOfBrokenDeclaration(
  tokens: readonly Token[],
  start: number,
  failedAt: number,
): number {
  const margin = tokens[start]!.indent;
  let index = indexAfter(tokens, start);
  while (index < tokens.length - 1 && (index < failedAt || !resumesAt(tokens, index, margin))) {
    index = indexAfter(tokens, index);
  }
  return Math.min(index, tokens.length - 1);
}

function resumesAt(tokens: readonly Token[], index: number, margin: number): boolean {
  const token = tokens[index]!;
  if (!token.startsLine) return false;
  if (startsDeclaration(token, tokens[index + 1])) return true;
  if (token.column > margin || is(tokens[index - 1], T.In)) return false;
  return (
    isAny(token, [T.Let, T.At]) || (is(token, T.Foreign) && FOREIGN_DECLARATION.test(token.image))
  );
}

/** The name that a broken declaration seems to declare. */
export function nameDeclared(
  tokens: readonly Token[],
  start: number,
  end: number,
): Token | undefined {
  for (let index = start; index < end - 1; index = indexAfter(tokens, index)) {
    const declares = isAny(tokens[index], [T.Func, T.Type, T.Let, T.Foreign]);
    if (declares && is(tokens[index + 1], T.Name)) return tokens[index + 1];
  }
  return undefined;
}

/** The names that a broken statement would have bound. */
export function namesBound(tokens: readonly Token[], start: number, end: number): Token[] {
  const targets: Token[][] = [];
  for (let index = start; index < end; index = indexAfter(tokens, index)) {
    const token = tokens[index]!;
    if (isAny(token, [T.Binder, T.Func]) || FOREIGN_BINDER.test(token.image)) {
      targets.push(tokens.slice(index + 1, indexAfter(tokens, index + 1)));
    }
  }
  return targets.flat().filter((token) => is(token, T.Name));
}
