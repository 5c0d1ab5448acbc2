/** Bracketed runs of items. A mistake in one item costs that item only. */
import type { TokenType } from "chevrotain";
import { EXPECTED } from "../hints/failure.js";
import { indexAfter, is, isAny, T, type Token } from "../tokens.js";
import { ARMS, BLOCK, INLINE, startsArm, type Layout } from "./layout.js";
import { Mismatch, type Parser } from "./parser.js";

export interface Group {
  readonly open: TokenType;
  readonly close: TokenType;
  readonly layout: Layout;
  readonly separator: TokenType;
}

function commaSeparated(open: TokenType, close: TokenType): Group {
  return { open, close, layout: INLINE, separator: T.Comma };
}

export const PARENTHESES = commaSeparated(T.LParen, T.RParen);
export const BRACKETS = commaSeparated(T.LBracket, T.RBracket);
export const BRACES = commaSeparated(T.LBrace, T.RBrace);
export const RECORD_BRACES = commaSeparated(T.RecordBrace, T.RBrace);
export const UPDATE_BRACES = commaSeparated(T.UpdateBrace, T.RBrace);
export const ARM_BRACES: Group = { ...BRACES, layout: ARMS };
export const BLOCK_BRACES: Group = {
  open: T.BlockBrace,
  close: T.RBrace,
  layout: BLOCK,
  separator: T.Semicolon,
};

export interface Items<Item> {
  readonly item: () => Item;
  /** Stands in for an item that could not be parsed. Without it, the item is left out. */
  readonly broken?: (first: Token, start: number) => Item;
  /** Parses what comes between the opening bracket and the first item. */
  readonly head?: () => void;
  /** Parses what may come between the last item and the closing bracket, after a `|`. */
  readonly tail?: () => void;
}

const CONTINUES_STATEMENT = [T.Then, T.Else, T.In, T.Operator, T.Dot, T.Bar, T.LBrace];
const FOREIGN_CONTINUATION = /^(?:el.*if|catch|except|finally|and|or)$/;

/** This is on the stack at every level of nesting, so it keeps few variables. */
export function group<Item>(p: Parser, shape: Group, parts: Items<Item>): Item[] {
  if (p.recording) return record(p, shape, parts);
  const outer = enter(p, shape);
  const items: Item[] = [];
  parts.head?.();
  const inner = save(p);
  while (p.position < inner.opener!.closer) {
    p.itemStart = inner.itemStart = p.position;
    try {
      if (parts.tail && p.at(T.Bar)) {
        parts.tail();
        if (!p.at(shape.close)) p.fail(shape.close.LABEL!);
      } else if (shape !== BLOCK_BRACES || !p.accept(T.Semicolon)) {
        const item = parts.item();
        separate(p, shape, parts);
        items.push(item);
      }
    } catch (error) {
      recover(p, error, shape, inner, parts, items);
    }
  }
  p.position++;
  restore(p, outer);
  return items;
}

type State = Pick<Parser, "layout" | "depth" | "opener" | "itemStart">;

function save({ layout, depth, opener, itemStart }: Parser): State {
  return { layout, depth, opener, itemStart };
}

function restore(p: Parser, state: State): void {
  p.layout = state.layout;
  p.depth = state.depth;
  p.opener = state.opener;
  p.itemStart = state.itemStart;
}

function enter(p: Parser, shape: Group): State {
  const outer = save(p);
  // The rule has looked at the brace, and may read as a block what could have been a record.
  p.opener = p.take(shape.close === T.RBrace ? T.LBrace : shape.open);
  p.layout = shape.layout;
  if (p.opener.damaged) p.mistakes++;
  return outer;
}

function separate(p: Parser, shape: Group, parts: Items<unknown>): void {
  if (p.accept(shape.separator) || p.at(shape.close) || (parts.tail && p.at(T.Bar))) return;
  if (shape === BLOCK_BRACES) {
    if (!p.next.startsLine || isAny(p.next, [T.Then, T.Else, T.In])) p.fail(EXPECTED.statementEnd);
    return;
  }
  if (shape === ARM_BRACES) {
    const hasEnded = p.accept(T.Semicolon) || is(p.peek(-1), T.RBrace);
    if (p.accept(T.Comma) || p.at(T.RBrace) || p.next.startsLine) return;
    if (hasEnded && startsArm(p.tokens, p.position)) return;
  }
  const expected = `\`,\` or ${shape.close.LABEL}`;
  const isNextItem = p.next.startsLine && p.next.column === p.tokens[p.itemStart]!.column;
  if (isNextItem) p.complain(expected);
  else p.fail(expected);
}

function recover<Item>(
  p: Parser,
  error: unknown,
  shape: Group,
  state: State,
  parts: Items<Item>,
  items: Item[],
): void {
  if (!(error instanceof Mismatch)) throw error;
  restore(p, state);
  const { tokens, itemStart: start } = p;
  const first = tokens[start]!;
  const failedAt = p.position;
  let index = start;
  // From the start of the item, because the failure may lie inside brackets of its own.
  while (index < state.opener!.closer) {
    const isPast = index >= failedAt;
    if (isPast && is(tokens[index], shape.separator)) break;
    if (isPast && index > start && startsNextItem(tokens, index, shape, first)) break;
    index = indexAfter(tokens, index);
  }
  p.position = index;
  if (parts.broken) items.push(parts.broken(first, start));
  p.accept(shape.separator);
}

function startsNextItem(
  tokens: readonly Token[],
  index: number,
  shape: Group,
  first: Token,
): boolean {
  const token = tokens[index]!;
  if (!token.startsLine || token.column > first.column) return false;
  if (shape === ARM_BRACES) return startsArm(tokens, index);
  if (shape !== BLOCK_BRACES) return false;
  return !isAny(token, CONTINUES_STATEMENT) && !FOREIGN_CONTINUATION.test(token.image);
}

function record<Item>(p: Parser, shape: Group, { item, head, tail }: Items<Item>): Item[] {
  const always = (): boolean => true;
  p.take(shape.open);
  head?.();
  if (shape.layout === INLINE) {
    p.when(true, () => {
      item();
      p.repeat(always, () => {
        p.take(shape.separator);
        item();
      });
      p.accept(shape.separator);
    });
  } else {
    p.repeat(always, () => {
      item();
      p.accept(shape.separator);
    });
  }
  if (tail) p.when(true, tail);
  p.take(shape.close);
  return [];
}
