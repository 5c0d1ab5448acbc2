/** Blocks, bindings, conditionals, matches and lambdas. */
import type { Arm, ExpressionOf, Let } from "../syntax/ast.js";
import { isAny, T } from "../syntax/tokens.js";
import { attached } from "./bodies.js";
import type { Cursor, Printer } from "./cursor.js";
import { concat, group, ifBroken, indent, line, softLine, tallLine, type Doc } from "./doc.js";
import { layOutList } from "./lists.js";
import { pattern, simplePattern } from "./patterns.js";
import { ascription, effects, parameters, signature } from "./types.js";

/**
 * A block that breaks with the group around it. Statements that had no braces get them, and each but
 * the last gets a `;`, so that neither indentation nor a line's first token has any say.
 */
export function ungroupedBlock(p: Printer, node: ExpressionOf<"block">, padding = line): Doc {
  const { tokens } = p;
  const { statements } = node;
  const hasBraces = tokens.at(T.LBrace) && statements[0]?.span.start !== node.span.start;
  if (statements.length === 0) return emptyBlock(tokens);
  if (hasBraces) tokens.take();
  const edge = statements.length > 1 ? tallLine : padding;
  const parts: Doc[] = [];
  for (let index = 0; index < statements.length; index++) {
    const statement = statements[index]!;
    skipStatementEnds(tokens);
    parts.push(
      index > 0 ? ";" : "",
      tokens.gap({ first: index > 0, inner: true, last: true }),
      edge,
    );
    parts.push(statement.kind === "let" ? binding(p, statement) : p.expression(statement));
  }
  if (hasBraces) {
    skipStatementEnds(tokens);
    parts.push(tokens.gap({ first: true, inner: true }));
    tokens.take();
  } else if (startsLine(statements.at(-1)!)) {
    parts.push(tokens.trailingGap());
  }
  return concat(["{", indent(parts), edge, "}"]);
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

function binding(p: Printer, node: Let): Doc {
  const { tokens } = p;
  const head = [tokens.take(), " ", pattern(tokens), ascription(p, node.type), " ", tokens.take()];
  return concat([concat(head), attached(p, node.value)]);
}

export function letIn(p: Printer, { bindings, body }: ExpressionOf<"letIn">): Doc {
  const parts: Doc[] = [];
  for (const each of bindings) {
    parts.push(binding(p, each), " in");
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
    parts.push(group(head), branch(p, node.then));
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

function branch(p: Printer, node: ExpressionOf<"if">["then"]): Doc {
  const isBlock = node.kind === "block" && !p.tokens.isBefore(node);
  return isBlock ? concat([" ", ungroupedBlock(p, node)]) : attached(p, node);
}

export function match(p: Printer, { subject, arms }: ExpressionOf<"match">): Doc {
  const { tokens } = p;
  const head = concat([tokens.take(), " ", p.expression(subject), " ", tokens.take()]);
  const parts: Doc[] = [];
  for (let index = 0; index < arms.length; index++) {
    tokens.skip(T.Bar);
    parts.push(tokens.gap(), tallLine, arm(p, arms[index]!));
    parts.push(index < arms.length - 1 ? "," : ifBroken(","));
    while (tokens.skip(T.Comma) || tokens.skip(T.Semicolon));
  }
  parts.push(tokens.gap());
  return group([head, indent(parts), arms.length > 0 ? tallLine : softLine, tokens.take()]);
}

function arm(p: Printer, { guard, body }: Arm): Doc {
  const { tokens } = p;
  const parts = [pattern(tokens)];
  if (guard) parts.push(" ", tokens.take(), " ", p.expression(guard));
  parts.push(" ", tokens.take(), attached(p, body));
  return concat(parts);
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
