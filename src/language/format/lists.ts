/** Items in brackets: on one line, or one to a line with a comma after each. */
import type { Expression } from "../syntax/ast.js";
import { is, T } from "../syntax/tokens.js";
import type { Cursor, Printer } from "./cursor.js";
import { concat, flat, group, hug, ifBroken, indent, line, measure, softLine } from "./doc.js";
import type { Doc } from "./doc.js";

export interface Listing {
  readonly open: Doc;
  readonly items: readonly Doc[];
  /** The gap before each item, and the one before the closing bracket. */
  readonly gaps: readonly Doc[];
  readonly close: Doc;
  /** Whether the last item is the `| r` of a row, which has no comma on either side. */
  readonly hasTail: boolean;
}

interface ListStyle {
  /** What lies inside each bracket. */
  readonly padding?: Doc;
  readonly lastComma?: boolean;
  /** As many items to a line as fit. */
  readonly fill?: boolean;
}

/** Reads from an opening bracket to its closer. `head` reads what comes before the first item. */
export function readList(tokens: Cursor, item: (index: number) => Doc, head?: () => Doc): Listing {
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

export function layOutList(list: Listing, style?: ListStyle): Doc {
  return group([ungroupedList(list, style)]);
}

/** A list that breaks when the group around it does. */
export function ungroupedList(list: Listing, style: ListStyle = {}): Doc {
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
export function huggingList(list: Listing, at: number, reluctant: boolean, style?: ListStyle): Doc {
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

export function hasComments({ gaps }: Listing): boolean {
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

// Where an expression starts: on the line of what leads up to it, or on the next.

/**
 * `eager` expressions open with a bracket or a short head, and read well from the end of a line.
 * `reluctant` ones start there only if the next line would not hold them either.
 */
export type Hugging = "eager" | "reluctant" | "never";

export function huggingOf(expression: Expression): Hugging {
  let node = expression;
  while (node.kind === "try") node = node.operand;
  switch (node.kind) {
    case "block":
    case "match":
    case "record":
    case "update":
    case "list":
    case "tuple":
    case "lambda":
      return "eager";
    case "call":
    case "string":
    case "interpolation":
      return spansLines(node) ? "eager" : "reluctant";
    default:
      return "never";
  }
}

export function spansLines(node: Expression): boolean {
  if (node.kind !== "string" && node.kind !== "interpolation") return false;
  const { source, start, end } = node.span;
  return source.text.slice(start, end).includes("\n");
}

/** What follows `=`, `=>`, `:`, `then`, `else` or a lambda's dot, with the space before it. */
export function attached(p: Printer, node: Expression, hugging?: Hugging): Doc {
  // A comment before a block's brace goes inside it.
  if (node.kind === "block") return concat([" ", p.expression(node)]);
  return attach(p.tokens.gap(), p.expression(node, true), hugging ?? huggingOf(node));
}

export function attach(gap: Doc, body: Doc, hugging: Hugging): Doc {
  const apart = group([indent([gap, line, body])]);
  if (gap !== "" || hugging === "never" || measure(body).stop === "nothing") return apart;
  return hug(concat([" ", body]), apart, hugging === "reluctant" ? body : undefined);
}
