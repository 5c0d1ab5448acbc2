/** What a line end means. It depends on what most closely encloses the code. */
import { CLOSERS, indexAfter, is, isAny, T, type Token } from "../tokens.js";

export interface Layout {
  /** `inline` is anywhere that line ends mean nothing: brackets, records, or ahead of `then`. */
  readonly kind: "top" | "block" | "arms" | "inline";
  /** A line that starts at this column or before it starts something new. */
  readonly margin: number;
}

export const TOP_LEVEL: Layout = { kind: "top", margin: 0 };
export const BLOCK: Layout = { kind: "block", margin: -1 };
export const ARMS: Layout = { kind: "arms", margin: -1 };
export const INLINE: Layout = { kind: "inline", margin: -1 };

/** Keeps the search for `=>` from making parsing quadratic. */
const MAX_ARM_HEAD_TOKENS = 64;

const NOT_IN_ARM_HEAD = [...CLOSERS, T.Comma, T.Semicolon, T.Then, T.Binder, T.Func, T.Match];
const CONTINUES_ARM_HEAD = [T.If, T.FatArrow, T.And, T.Or];

export function withMargin(layout: Layout, column: number): Layout {
  return layout.kind === "block" || column <= layout.margin
    ? layout
    : { ...layout, margin: column };
}

/** Whether the `(`, `[`, `-` or `::` at `index` starts something new, or continues an expression. */
export function startsAfresh(tokens: readonly Token[], index: number, layout: Layout): boolean {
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
