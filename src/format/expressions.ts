import type { Expression, ExpressionOf, FieldValue } from "../syntax/ast.js";
import { attached, huggingOf, spansLines } from "./bodies.js";
import { conditional, dot, lambda, letIn, match, ungroupedBlock } from "./control.js";
import type { Printer } from "./cursor.js";
import { concat, group, ifBroken, indent, line, measure, softLine, type Doc } from "./doc.js";
import { huggingList, layOutList, readList, type List } from "./lists.js";
import { chain, prefixed } from "./operators.js";
import { string } from "./strings.js";
import { typeList } from "./types.js";

type Suffixed = ExpressionOf<"call" | "field" | "try" | "instantiate">;

/** How much may follow a lambda's closing brace, as in `}, xs)`, and still be noticed. */
const SHORT_TAIL = 40;

export function expression(p: Printer, node: Expression, ownsLines = false): Doc {
  const { tokens } = p;
  if (tokens.isBefore(node)) return parenthesized(p, node);
  switch (node.kind) {
    case "int":
    case "float":
    case "bool":
    case "name":
    case "placeholder":
      return tokens.take();
    case "string":
      return string(p, []);
    case "interpolation":
      return string(
        p,
        node.parts.filter((part) => typeof part !== "string"),
      );
    case "tuple":
      return layOutList(expressions(p, node.elements));
    case "list":
      return layOutList(expressions(p, node.elements), { fill: node.elements.every(isNumber) });
    case "record":
      return layOutList(readList(tokens, (index) => field(p, node.fields[index]!)));
    case "update":
      return update(p, node);
    case "call":
    case "field":
    case "try":
    case "instantiate":
      return suffixed(p, node);
    case "unary":
      return prefixed(p, node);
    case "binary":
      return chain(p, node, ownsLines);
    case "if":
      return conditional(p, node);
    case "match":
      return match(p, node);
    case "lambda":
      return lambda(p, node);
    case "block":
      return group([ungroupedBlock(p, node)]);
    case "letIn":
      return letIn(p, node);
    case "error":
      throw new Error("an expression with a syntax error can't be formatted");
  }
}

export function expressions(p: Printer, nodes: readonly Expression[]): List {
  return readList(p.tokens, (index) => expression(p, nodes[index]!));
}

/** Parentheses stay as they were written: they may be there for the reader. */
function parenthesized(p: Printer, node: Expression): Doc {
  const list = readList(p.tokens, () => expression(p, node, true));
  const style = { lastComma: false };
  return opensBracket(node) ? huggingList(list, 0, false, style) : layOutList(list, style);
}

function isNumber(node: Expression): boolean {
  const { kind } = node.kind === "unary" ? node.operand : node;
  return kind === "int" || kind === "float";
}

function field(p: Printer, { value }: FieldValue): Doc {
  const name = concat([p.tokens.take(), p.tokens.take()]);
  return concat([name, attached(p, value)]);
}

function update(p: Printer, { record, fields }: ExpressionOf<"update">): Doc {
  const { open, items, gaps, close } = readList(
    p.tokens,
    (index) => field(p, fields[index]!),
    () => concat([expression(p, record), " ", p.tokens.take()]),
  );
  const parts = items.flatMap((item, index) => [index > 0 ? "," : "", gaps[index]!, line, item]);
  const comma = items.length > 0 ? ifBroken(",") : "";
  return group([open, indent([concat(parts), comma, gaps.at(-1)!]), softLine, close]);
}

/** A run of calls, fields, `?` and type arguments, which may be too long to recurse over. */
function suffixed(p: Printer, last: Suffixed): Doc {
  const suffixes = [last];
  let target = targetOf(last);
  while (isSuffixed(target) && target.span.start === last.span.start) {
    suffixes.push(target);
    target = targetOf(target);
  }
  const parts = [expression(p, target)];
  for (let node = suffixes.pop(); node; node = suffixes.pop()) {
    if (node.kind === "call")
      parts.push(layOutCall(expressions(p, node.arguments), node.arguments));
    else if (node.kind === "instantiate") parts.push(typeList(p, node.arguments));
    else if (node.kind === "field") parts.push(dot(p.tokens), p.tokens.take());
    else parts.push(p.tokens.take());
  }
  return concat(parts);
}

function isSuffixed(node: Expression): node is Suffixed {
  return ["call", "field", "try", "instantiate"].includes(node.kind);
}

function targetOf(node: Suffixed): Expression {
  if (node.kind === "call") return node.callee;
  if (node.kind === "field") return node.record;
  return node.kind === "try" ? node.operand : node.target;
}

/** One argument may share the lines of the parentheses: the only lambda with a body, or the last. */
function layOutCall(list: List, nodes: readonly Expression[]): Doc {
  const last = nodes.at(-1);
  if (!last) return layOutList(list);
  const lambdas = nodes.filter((node) => node.kind === "lambda");
  if (lambdas.length === 1 && opensBracket(lambdas[0]!)) {
    const at = nodes.indexOf(lambdas[0]!);
    const tail = measure(concat(list.items.slice(at + 1)));
    if (tail.width <= SHORT_TAIL) return huggingList(list, at, false);
  }
  const at = nodes.length - 1;
  const hasTwin = nodes[at - 1]?.kind === last.kind;
  if (opensBracket(last) && !hasTwin) {
    const isSequence = last.kind === "list" || last.kind === "tuple";
    return huggingList(list, at, isSequence && at > 0);
  }
  return at === 0 && huggingOf(last) === "reluctant"
    ? huggingList(list, 0, true)
    : layOutList(list);
}

/** Whether, on several lines, its first ends in a bracket or quote that its last closes. */
function opensBracket(expression: Expression): boolean {
  let node = expression;
  while (node.kind === "lambda") node = node.body;
  return spansLines(node) || huggingOf(node) === "eager";
}
