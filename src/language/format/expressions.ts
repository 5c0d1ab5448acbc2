import type { Expression, ExpressionOf, FieldValue } from "../syntax/ast.js";
import { attached, huggingOf, spansLines } from "./bodies.js";
import { block, conditional, dot, lambda, letIn, match } from "./control.js";
import type { Printer } from "./cursor.js";
import { concat, group, ifBroken, indent, line, measure, softLine, type Doc } from "./doc.js";
import { hasComments, huggingList, layOutList, readList, type List } from "./lists.js";
import { chain, prefixed } from "./operators.js";
import { string } from "./strings.js";
import { typeList } from "./types.js";

type Suffixed = ExpressionOf<"call" | "field" | "try" | "instantiate">;

/** How much may follow a lambda's closing brace, as in `}, xs)`, and still be noticed. */
const SHORT_TAIL = 40;

type Layouts = {
  readonly [Kind in Expression["kind"]]: (
    p: Printer,
    node: ExpressionOf<Kind>,
    ownsLines?: boolean,
  ) => Doc;
};

const LAYOUTS: Layouts = {
  int: word,
  float: word,
  bool: word,
  name: word,
  placeholder: word,
  string: (p) => string(p, []),
  interpolation: (p, { parts }) =>
    string(
      p,
      parts.filter((part) => typeof part !== "string"),
    ),
  tuple: (p, { elements }) => layOutList(expressions(p, elements)),
  list: (p, { elements }) =>
    layOutList(expressions(p, elements), { fill: elements.every(isNumber) }),
  record: (p, { fields }) => layOutList(readList(p.tokens, (index) => field(p, fields[index]!))),
  update,
  call: suffixed,
  field: suffixed,
  try: suffixed,
  instantiate: suffixed,
  unary: prefixed,
  binary: chain,
  if: conditional,
  match,
  lambda,
  block,
  letIn,
  error() {
    throw new Error("an expression with a syntax error can't be formatted");
  },
};

/** This is on the stack at every level of the tree, so it does no more than pick a layout. */
export function expression(this: Printer, node: Expression, ownsLines?: boolean): Doc {
  const layOut = this.tokens.isBefore(node) ? parenthesized : LAYOUTS[node.kind];
  return layOut(this, node as never, ownsLines);
}

function word({ tokens }: Printer): Doc {
  return tokens.take();
}

export function expressions(p: Printer, nodes: readonly Expression[]): List {
  return readList(p.tokens, (index) => p.expression(nodes[index]!));
}

/** Parentheses stay as they were written: they may be there for the reader. */
function parenthesized(p: Printer, node: Expression): Doc {
  const list = readList(p.tokens, () => p.expression(node, true));
  const style = { lastComma: false };
  const isAtom = !hasComments(list) && measure(list.items[0]!).stop === "nothing";
  if (isAtom) return concat([list.open, list.items[0]!, list.close]);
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

function update(p: Printer, node: ExpressionOf<"update">): Doc {
  const head = (): Doc => concat([p.expression(node.record), " ", p.tokens.take()]);
  return layOutUpdate(readList(p.tokens, (index) => field(p, node.fields[index]!), head));
}

function layOutUpdate({ open, items, gaps, close }: List): Doc {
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
  const parts = [p.expression(target)];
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
