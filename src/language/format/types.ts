/** Types, signatures and patterns. */
import type {
  Parameter,
  TypeExpression,
  TypeExpressionOf,
  WrittenSignature,
} from "../syntax/ast.js";
import { is, isAny, T } from "../syntax/tokens.js";
import type { Cursor, Printer } from "./cursor.js";
import { concat, flat, group, measure, type Doc } from "./doc.js";
import { attached, huggingList, layOutList, readList, ungroupedList } from "./lists.js";
import type { Listing } from "./lists.js";

export function type(p: Printer, node: TypeExpression): Doc {
  const { tokens } = p;
  if (tokens.isBefore(node)) return typeList(p, [node], false);
  switch (node.kind) {
    case "name": {
      const name = [tokens.take()];
      if (node.name.qualifier) name.push(tokens.take(), tokens.take());
      if (node.arguments.length > 0) name.push(typeList(p, node.arguments));
      return concat(name);
    }
    case "list":
      return typeList(p, [node.element], false);
    case "tuple":
      return typeList(p, node.elements);
    case "record":
      return recordType(p, node);
    case "function": {
      const { parameters } = node;
      if (!tokens.at(T.LParen)) return concat([type(p, parameters[0]!), outcome(p, node)]);
      const list = readList(tokens, (index) => type(p, parameters[index]!));
      return layOutArrow(list, outcome(p, node));
    }
    case "effects":
      return effects(tokens);
    case "error":
      throw new Error("a type with a syntax error can't be formatted");
  }
}

export function typeList(p: Printer, nodes: readonly TypeExpression[], lastComma = true): Doc {
  const list = readList(p.tokens, (index) => type(p, nodes[index]!));
  return layOutTypes(list, nodes, lastComma);
}

/** A lone record shares the brackets' lines. */
export function layOutTypes(
  list: Listing,
  nodes: readonly TypeExpression[],
  lastComma = true,
): Doc {
  const hugs = nodes.length === 1 && nodes[0]!.kind === "record";
  return hugs ? huggingList(list, 0, false, { lastComma }) : layOutList(list, { lastComma });
}

/** `: type`, if there is one. */
export function ascription(p: Printer, node: TypeExpression | undefined): Doc {
  return node ? concat([p.tokens.take(), " ", type(p, node)]) : "";
}

function recordType(p: Printer, { fields }: TypeExpressionOf<"record">): Doc {
  const { tokens } = p;
  let isOpen = false;
  const list = readList(tokens, (index) => {
    const field = fields[index];
    if (!field) {
      isOpen = true;
      return concat([tokens.take(), tokens.at(T.Name) ? tokens.take() : ""]);
    }
    const parts = [tokens.take(), ascription(p, field.type)];
    if (field.default) parts.push(" ", tokens.take(), attached(p, field.default));
    return concat(parts);
  });
  return layOutList(list, { lastComma: !isOpen });
}

export function signature(p: Printer, node: WrittenSignature): Doc {
  return layOutArrow(parameters(p, node.parameters), outcome(p, node));
}

/** The parameters are the first to break, so that the result and the effects stay together. */
function layOutArrow(list: Listing, result: Doc): Doc {
  const canBreak = list.items.length > 0 && measure(result).width < Infinity;
  return canBreak ? group([ungroupedList(list), result]) : concat([layOutList(list), result]);
}

export function parameters(p: Printer, nodes: readonly Parameter[]): Listing {
  return readList(p.tokens, (index) =>
    concat([pattern(p.tokens), ascription(p, nodes[index]!.type)]),
  );
}

/** ` -> result ! {effects}` */
function outcome(p: Printer, node: Pick<WrittenSignature, "result" | "effects">): Doc {
  const parts = node.result ? [" ", p.tokens.take(), " ", type(p, node.result)] : [];
  if (node.effects) parts.push(" ", effects(p.tokens));
  return concat(parts);
}

/** A row this short reads better past the margin than on lines of its own. */
const SHORT_ROW = 30;

export function effects(tokens: Cursor): Doc {
  const row = concat([tokens.take(), " ", layOutList(readList(tokens, () => effect(tokens)))]);
  return measure(row).width <= SHORT_ROW ? flat(row) : row;
}

function effect(tokens: Cursor): Doc {
  const parts = [tokens.take()];
  if (tokens.at(T.LBracket)) parts.push(layOutList(readList(tokens, () => effectOption(tokens))));
  while (tokens.at(T.At)) {
    parts.push(" ", tokens.take(), tokens.take(), tokens.take(), tokens.take());
  }
  return concat(parts);
}

function effectOption(tokens: Cursor): Doc {
  const parts = [tokens.take(), tokens.take(), tokens.take()];
  while (tokens.at(T.Minus)) parts.push(tokens.take(), tokens.take());
  return concat(parts);
}

// The tree has one form for `[a, ...b]`, `a :: b` and `::(a, b)`, so these follow the tokens.

export function pattern(tokens: Cursor): Doc {
  const parts = [simplePattern(tokens)];
  while (tokens.at(T.Cons)) parts.push(" ", tokens.take(), " ", simplePattern(tokens));
  return concat(parts);
}

export function simplePattern(tokens: Cursor): Doc {
  if (isAny(tokens.next, [T.LParen, T.LBracket, T.LBrace])) return bracketed(tokens);
  if (tokens.at(T.Minus)) return concat([tokens.take(), tokens.take()]);
  const takesArguments = tokens.at(T.Name) || tokens.at(T.Cons);
  const parts = [tokens.take()];
  if (takesArguments && tokens.at(T.Dot)) parts.push(tokens.take(), tokens.take());
  if (takesArguments && tokens.at(T.LParen)) parts.push(bracketed(tokens));
  return concat(parts);
}

function bracketed(tokens: Cursor): Doc {
  const isParenthesis = tokens.at(T.LParen);
  const startsWithRecord = is(tokens.peek(1), T.LBrace);
  const list = readList(tokens, () => {
    if (is(tokens.peek(1), T.Colon)) {
      return concat([tokens.take(), tokens.take(), " ", pattern(tokens)]);
    }
    if (!tokens.at(T.Ellipsis)) return pattern(tokens);
    const dots = tokens.take();
    return tokens.at(T.Name) || tokens.at(T.Underscore) ? concat([dots, pattern(tokens)]) : dots;
  });
  const hugs = isParenthesis && startsWithRecord && list.items.length === 1;
  return hugs ? huggingList(list, 0, false) : layOutList(list);
}
