import type * as ast from "../syntax/ast.js";
import { is, isAny, T } from "../syntax/tokens.js";
import { printBlock } from "./control.js";
import type { Cursor, Printer } from "./cursor.js";
import {
  COLUMNS,
  concat,
  group,
  hardLine,
  ifBroken,
  indent,
  line,
  makeTall,
  measure,
  tallLine,
  ungroup,
  type Doc,
} from "./doc.js";
import { expressions } from "./expressions.js";
import { attach, attached, huggingOf, layOutList, names, readList, words } from "./lists.js";
import { ascription, layOutTypes, signature, type } from "./types.js";

export function module(p: Printer, { declarations }: ast.Module): Doc {
  const { tokens } = p;
  const parts: Doc[] = [];
  for (let index = 0; ;) {
    while (tokens.skip(T.Semicolon, { blocksDoc: true }));
    const isEnd = tokens.at(T.End);
    parts.push(tokens.gap({ first: true, inner: true, last: !isEnd }), hardLine);
    if (isEnd) return concat(parts);
    if (tokens.at(T.Module)) parts.push(words(tokens, 2));
    else if (tokens.at(T.Import)) parts.push(importLine(tokens));
    else parts.push(declaration(p, declarations[index++]!));
  }
}

function importLine(tokens: Cursor): Doc {
  const parts = [words(tokens, is(tokens.peek(2), T.As) ? 4 : 2)];
  if (tokens.at(T.LParen)) parts.push(" ", names(tokens));
  return concat(parts);
}

function declaration(p: Printer, node: ast.Declaration): Doc {
  const { tokens } = p;
  if (node.kind === "error") throw new Error("a broken declaration can't be formatted");
  if (node.kind === "test") return concat([words(tokens, 2), body(p, node.body, " ")]);
  const annotations = (node.annotations ?? []).flatMap((each) => [
    annotation(p, each),
    tokens.gap(),
    hardLine,
  ]);
  const parts: Doc[] = [];
  while (isAny(tokens.next, [T.Export, T.Pure, T.Extern])) parts.push(tokens.take(), " ");
  parts.push(words(tokens, 2));
  if (tokens.at(T.LBracket)) parts.push(typeParameters(tokens));
  if (node.kind === "function")
    parts.push(functionDeclaration(p, node, measure(concat(parts)).width));
  else if (node.kind === "type") parts.push(" ", tokens.take(), typeDefinition(p, node));
  else parts.push(ascription(p, node.type), " ", tokens.take(), attached(p, node.value));
  return concat([concat(annotations), ...parts]);
}

function typeParameters(tokens: Cursor): Doc {
  return layOutList(readList(tokens, () => tokens.take()));
}

function annotation(p: Printer, node: ast.Annotation): Doc {
  const { tokens } = p;
  const name = concat([tokens.take(), tokens.take()]);
  if (!tokens.at(T.LParen)) return name;
  const list = readList(tokens, (index) => {
    const { key, value } = node.arguments[index]!;
    if (!key) return p.expression(value);
    const label = [tokens.take(), tokens.at(T.Assign) ? " " : "", tokens.take(), " "];
    return concat([concat(label), p.expression(value)]);
  });
  return concat([name, layOutList(list)]);
}

/** From the parameters on, which start at `column`. */
function functionDeclaration(p: Printer, node: ast.FunctionDeclaration, column: number): Doc {
  const { tokens } = p;
  const head = signature(p, node);
  const requires = node.requires.values();
  const ensures = node.ensures.values();
  const examples = node.examples.values();
  const clauses: Doc[] = [];
  while (isAny(tokens.next, [T.Requires, T.Ensures, T.Tests])) {
    const conditions = tokens.at(T.Requires) ? requires : ensures;
    const isTests = tokens.at(T.Tests);
    clauses.push(tokens.gap(), tallLine, tokens.take(), " ");
    const list = readList(tokens, () =>
      isTests ? example(p, examples.next().value!) : p.expression(conditions.next().value!),
    );
    clauses.push(layOutList(list, isTests ? {} : { padding: line }));
  }
  if (!node.body) return group([head, indent(clauses)]);
  if (clauses.length === 0) {
    const isHeadBroken = column + measure(head).width + " =".length > COLUMNS;
    return concat([head, body(p, node.body, " ", isHeadBroken)]);
  }
  clauses.push(tokens.gap());
  const isBraced = tokens.at(T.LBrace) || isBlockAfterEquals(tokens, node.body);
  const rest = body(p, node.body, tallLine);
  return group([head, indent(clauses), isBraced ? rest : indent([rest])]);
}

function example(p: Printer, { input, expected, span }: ast.Example): Doc {
  // `(a, b, result)` is read as `((a, b), result)`.
  const isSpread = input.kind === "tuple" && input.span.start === span.start;
  return layOutList(expressions(p, [...(isSpread ? input.elements : [input]), expected]));
}

/** Statements go in braces with no `=`, and any other body stays as it was introduced. */
function body(p: Printer, node: ast.Expression, before: Doc, isHeadBroken = false): Doc {
  const { tokens } = p;
  if (isBlockAfterEquals(tokens, node)) tokens.skip(T.Assign);
  if (node.kind === "block" && !tokens.at(T.Assign)) {
    return concat([before, group([makeTall, ungroup(printBlock(p, node))])]);
  }
  if (!tokens.at(T.Assign)) return concat([before, p.expression(node)]);
  const equals = concat([before, tokens.take()]);
  // At the end of a line, `= {}` may be read as an empty block.
  const isEmptyRecord =
    node.kind === "record" && node.fields.length === 0 && !tokens.isBefore(node);
  if (isEmptyRecord && !tokens.peek(2).startsLine) {
    const gap = tokens.gap();
    return concat([equals, attach(gap, concat(["(", p.expression(node), ")"]), "eager")]);
  }
  const hugging = node.kind !== "match" && huggingOf(node) === "eager" ? "eager" : "never";
  // After a signature of several lines, a body would be easy to miss at the end of the last.
  const gap = tokens.gap() || (isHeadBroken && hugging === "never" ? makeTall : "");
  return concat([equals, attach(gap, p.expression(node, true), hugging)]);
}

function isBlockAfterEquals(tokens: Cursor, node: ast.Expression): boolean {
  return node.kind === "block" && tokens.peek(1).startOffset === node.span.start;
}

function typeDefinition(p: Printer, { definition }: ast.TypeDeclaration): Doc {
  const { tokens } = p;
  if (definition.kind === "alias") {
    const gap = tokens.gap();
    const aliased = concat([type(p, definition.type), tokens.at(T.Deriving) ? " " : ""]);
    const parts = [aliased, deriving(tokens)];
    const staysOnLine = gap === "" && definition.type.kind !== "function";
    return staysOnLine ? concat([" ", ...parts]) : group([indent([gap, line, ...parts])]);
  }
  const { constructors } = definition;
  // Without its bar, `type A = | B` would be an alias.
  const needsBar = constructors.length === 1 && constructors[0]!.fields.length === 0;
  const parts: Doc[] = [];
  constructors.forEach((each, index) => {
    tokens.skip(T.Bar, { blocksDoc: tokens.peek(1).doc !== undefined });
    parts.push(tokens.gap(), line, index > 0 || needsBar ? "| " : ifBroken("| "));
    parts.push(indent([constructor(p, each)]));
  });
  if (tokens.at(T.Deriving)) parts.push(tokens.gap(), line, deriving(tokens));
  return group([indent(parts)]);
}

function constructor(p: Printer, { fields }: ast.ConstructorDeclaration): Doc {
  const { tokens } = p;
  const name = tokens.take();
  if (!tokens.at(T.LParen)) return name;
  const list = readList(tokens, (index) => {
    const field = fields[index]!;
    return field.name ? concat([tokens.take(), ascription(p, field.type)]) : type(p, field.type);
  });
  const types = fields.map((field) => field.type);
  return concat([name, layOutTypes(list, types)]);
}

function deriving(tokens: Cursor): Doc {
  if (!tokens.at(T.Deriving)) return "";
  return concat([tokens.take(), " ", tokens.at(T.LParen) ? names(tokens) : tokens.take()]);
}
