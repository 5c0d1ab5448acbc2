/** Items in brackets: on one line, or one to a line with a comma after each. */
import { is, T } from "../syntax/tokens.js";
import type { Cursor } from "./cursor.js";
import { concat, flat, group, hug, ifBroken, indent, line, measure, softLine } from "./doc.js";
import type { Doc } from "./doc.js";

export interface List {
  readonly open: Doc;
  readonly items: readonly Doc[];
  /** The gap before each item, and the one before the closing bracket. */
  readonly gaps: readonly Doc[];
  readonly close: Doc;
  /** Whether the last item is the `| r` of a row, which has no comma on either side. */
  readonly hasTail: boolean;
}

export interface ListStyle {
  /** What lies inside each bracket. */
  readonly padding?: Doc;
  readonly lastComma?: boolean;
  /** As many items to a line as fit. */
  readonly fill?: boolean;
}

/** Reads from an opening bracket to its closer. `head` reads what comes before the first item. */
export function readList(tokens: Cursor, item: (index: number) => Doc, head?: () => Doc): List {
  const { closer } = tokens;
  const open = head ? concat([tokens.take(), head()]) : tokens.take();
  const items: Doc[] = [];
  const gaps = [tokens.gap()];
  let hasTail = false;
  while (tokens.next !== closer) {
    hasTail = tokens.at(T.Bar);
    items.push(hasTail ? concat([tokens.take(), " ", tokens.take()]) : item(items.length));
    tokens.skip(T.Comma, { blocksDoc: true });
    gaps.push(tokens.gap());
  }
  return { open, items, gaps, close: tokens.take(), hasTail };
}

export function layOutList(list: List, style?: ListStyle): Doc {
  return group([ungroupedList(list, style)]);
}

/** A list that breaks when the group around it does. */
export function ungroupedList(list: List, style: ListStyle = {}): Doc {
  const { open, items, gaps, close, hasTail } = list;
  const { padding = softLine, lastComma = true, fill = false } = style;
  if (items.length === 0) {
    return concat(gaps[0] === "" ? [open, close] : [open, indent(gaps), softLine, close]);
  }
  const parts = [gaps[0]!, padding, items[0]!];
  const fills = fill && !hasComments(list);
  for (let index = 1; index < items.length; index++) {
    const comma = hasTail && index === items.length - 1 ? "" : ",";
    const item = [line, items[index]!];
    parts.push(comma, gaps[index]!, fills ? group(item) : concat(item));
  }
  parts.push(lastComma && !hasTail ? ifBroken(",") : "", gaps.at(-1)!);
  return concat([open, indent(parts), padding, close]);
}

/**
 * Lets one item break inside its own brackets while the others stay on the lines of the list's, as
 * in `f(a, {` … `})`. A `reluctant` item would rather have one line to itself.
 */
export function huggingList(list: List, at: number, reluctant: boolean, style?: ListStyle): Doc {
  const apart = layOutList(list, style);
  const { open, items, close } = list;
  const hugged = items[at]!;
  const othersAreSimple = items.every((item, index) => index === at || !measure(item).tall);
  if (hasComments(list) || !othersAreSimple || measure(hugged).stop === "nothing") return apart;
  const parts = items.flatMap((item, index) => [
    index > 0 ? ", " : "",
    index === at ? item : flat(item),
  ]);
  return hug(concat([open, concat(parts), close]), apart, reluctant ? hugged : undefined);
}

export function hasComments({ gaps }: List): boolean {
  return gaps.some((gap) => gap !== "");
}

/** A list of names, each perhaps with `as` and another. */
export function names(tokens: Cursor): Doc {
  const list = readList(tokens, () => {
    const hasAlias = is(tokens.peek(1), T.As);
    return words(tokens, hasAlias ? 3 : 1);
  });
  return layOutList(list, { fill: true });
}

/** The next tokens, with spaces between them. */
export function words(tokens: Cursor, count: number): Doc {
  const parts = [tokens.take()];
  for (let taken = 1; taken < count; taken++) parts.push(" ", tokens.take());
  return concat(parts);
}
