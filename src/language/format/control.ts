/**
 * Blocks, bindings, conditionals, matches and lambdas. A function that is on the stack at each level
 * of nesting leaves what it can to helpers, so that 500 levels fit.
 */
import type { Arm, Expression, ExpressionOf, Let } from "../syntax/ast.js";
import { isAny, T } from "../syntax/tokens.js";
import type { Cursor, Printer } from "./cursor.js";
import { concat, group, ifBroken, indent, line, softLine, tallLine, ungroup } from "./doc.js";
import type { Doc } from "./doc.js";
import { attached, layOutList, type Hugging } from "./lists.js";
import { ascription, effects, parameters, pattern, signature, simplePattern } from "./types.js";

/**
 * Statements that had no braces get them, and each but the last gets a `;`, so that neither
 * indentation nor a line's first token has any say.
 */
export function printBlock(p: Printer, node: ExpressionOf<"block">): Doc {
  const { statements } = node;
  if (statements.length === 0) return emptyBlock(p.tokens);
  const hasBraces = p.tokens.at(T.LBrace) && statements[0]!.span.start !== node.span.start;
  if (hasBraces) p.tokens.take();
  const parts: Doc[] = [];
  for (let index = 0; index < statements.length; index++) {
    const statement = statements[index]!;
    parts.push(beforeStatement(p.tokens, index));
    if (statement.kind === "let") parts.push(bindingHead(p, statement));
    parts.push(statement.kind === "let" ? attached(p, statement.value) : p.expression(statement));
  }
  return closeBlock(p.tokens, node, parts, hasBraces);
}

function beforeStatement(tokens: Cursor, index: number): Doc {
  skipStatementEnds(tokens);
  const gap = tokens.gap({ first: index > 0, inner: true, last: true });
  return concat(index > 0 ? [";", gap, tallLine] : [gap, line]);
}

function closeBlock(
  tokens: Cursor,
  node: ExpressionOf<"block">,
  parts: Doc[],
  hasBraces: boolean,
): Doc {
  if (hasBraces) {
    skipStatementEnds(tokens);
    parts.push(tokens.gap({ first: true, inner: true }));
    tokens.take();
  } else if (startsLine(node.statements.at(-1)!)) {
    parts.push(tokens.trailingGap());
  }
  return group(["{", indent(parts), line, "}"]);
}

function startsLine({ span: { source, start } }: Pick<Let, "span">): boolean {
  let offset = start - 1;
  while (source.text[offset] === " " || source.text[offset] === "\t") offset--;
  return source.text[offset] === "\n";
}

function skipStatementEnds(tokens: Cursor): void {
  while (tokens.skip(T.Semicolon) || tokens.skip(T.In));
}

function emptyBlock(tokens: Cursor): Doc {
  // In most places, `{}` would be a record.
  const open = concat([tokens.take(), tokens.at(T.Semicolon) ? ";" : ""]);
  skipStatementEnds(tokens);
  const gap = tokens.gap({ inner: true });
  return concat([open, gap === "" ? "" : concat([indent([gap]), softLine]), tokens.take()]);
}

function bindingHead(p: Printer, node: Let): Doc {
  const { tokens } = p;
  return concat([
    tokens.take(),
    " ",
    pattern(tokens),
    ascription(p, node.type),
    " ",
    tokens.take(),
  ]);
}

export function letIn(p: Printer, { bindings, body }: ExpressionOf<"letIn">): Doc {
  const parts: Doc[] = [];
  for (const each of bindings) {
    parts.push(bindingHead(p, each), attached(p, each.value), " in");
    p.tokens.skip(T.In);
    parts.push(p.tokens.gap({ first: true, inner: true, last: true }));
    parts.push(bindings.length > 1 ? tallLine : line);
  }
  parts.push(p.expression(body));
  return group(parts);
}

/** A whole chain of `else if` is one group, whose blocks all break together. */
export function conditional(p: Printer, first: ExpressionOf<"if">): Doc {
  const { tokens } = p;
  const parts: Doc[] = [];
  for (let node = first; ;) {
    const head = [tokens.take(), " ", p.expression(node.condition), line, tokens.take()];
    parts.push(group(head), branch(p, node.then, "never"));
    tokens.skip(T.Semicolon);
    const otherwise = node.else;
    const chains = otherwise.kind === "if" && tokens.peek(1).startOffset === otherwise.span.start;
    if (chains) tokens.skip(T.Else);
    const gap = tokens.gap();
    const followsBrace = node.then.kind === "block" && gap === "";
    parts.push(gap, followsBrace ? " " : chains ? tallLine : line);
    if (!chains) return group([concat(parts), tokens.take(), branch(p, otherwise)]);
    parts.push("else ");
    node = otherwise;
  }
}

function branch(p: Printer, node: Expression, hugging?: Hugging): Doc {
  const isBlock = node.kind === "block" && !p.tokens.isBefore(node);
  return isBlock ? concat([" ", ungroup(printBlock(p, node))]) : attached(p, node, hugging);
}

export function match(p: Printer, node: ExpressionOf<"match">): Doc {
  const head = [p.tokens.take(), " ", p.expression(node.subject), " ", p.tokens.take()];
  const parts: Doc[] = [];
  for (let index = 0; index < node.arms.length; index++) {
    parts.push(armHead(p, node.arms[index]!, index));
    parts.push(attached(p, node.arms[index]!.body));
  }
  return closeMatch(p.tokens, head, parts);
}

function armHead(p: Printer, { guard }: Arm, index: number): Doc {
  const { tokens } = p;
  skipArmEnds(tokens);
  const parts = [index > 0 ? "," : "", tokens.gap(), tallLine, pattern(tokens)];
  if (guard) parts.push(" ", tokens.take(), " ", p.expression(guard));
  return concat([...parts, " ", tokens.take()]);
}

function closeMatch(tokens: Cursor, head: readonly Doc[], arms: readonly Doc[]): Doc {
  skipArmEnds(tokens);
  const isEmpty = arms.length === 0;
  const inside = indent([concat(arms), isEmpty ? "" : ifBroken(","), tokens.gap()]);
  return group([...head, inside, isEmpty ? softLine : line, tokens.take()]);
}

function skipArmEnds(tokens: Cursor): void {
  while (tokens.skip(T.Comma) || tokens.skip(T.Semicolon) || tokens.skip(T.Bar));
}

export function lambda(p: Printer, node: ExpressionOf<"lambda">): Doc {
  const { tokens } = p;
  if (tokens.at(T.Func)) {
    const head = concat([tokens.take(), signature(p, node), " "]);
    if (tokens.at(T.LBrace)) return concat([head, p.expression(node.body)]);
    return concat([head, tokens.take(), attached(p, node.body)]);
  }
  const parts = [tokens.take()];
  const [first] = node.parameters;
  if (!first || first.type) {
    parts.push(layOutList(parameters(p, node.parameters)));
  } else {
    while (!tokens.at(T.Dot)) {
      if (parts.length > 1) parts.push(" ");
      parts.push(tokens.at(T.Name) ? tokens.take() : simplePattern(tokens));
    }
  }
  parts.push(dot(tokens), attached(p, node.body));
  if (node.effects) parts.push(" ", effects(tokens));
  return concat(parts);
}

/** Straight after a number, a dot would be read as part of it. */
export function dot(tokens: Cursor): Doc {
  return concat([isAny(tokens.peek(-1), [T.Int, T.Float]) ? " " : "", tokens.take()]);
}
