import type { BinaryOperator, Expression, ExpressionOf, FieldValue } from "../syntax/ast.js";
import { dedent } from "../syntax/lexer/strings.js";
import { PRECEDENCE } from "../syntax/parser/precedence.js";
import { T } from "../syntax/tokens.js";
import { conditional, dot, lambda, letIn, match, printBlock } from "./control.js";
import type { Cursor, Printer } from "./cursor.js";
import {
  concat,
  flat,
  group,
  hardLine,
  hug,
  ifBroken,
  indent,
  line,
  measure,
  softLine,
  verbatim,
  type Doc,
} from "./doc.js";
import {
  attached,
  hasComments,
  huggingList,
  huggingOf,
  layOutList,
  readList,
  spansLines,
  type Listing,
} from "./lists.js";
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
  block: printBlock,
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

export function expressions(p: Printer, nodes: readonly Expression[]): Listing {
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

function layOutUpdate({ open, items, gaps, close }: Listing): Doc {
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
function layOutCall(list: Listing, nodes: readonly Expression[]): Doc {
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

/** These start a continued line. The others end the line before, as `-` and `::` have to. */
const LEADING: readonly BinaryOperator[] = ["|>", "||", "&&", "++"];

interface Link {
  readonly operator: BinaryOperator;
  readonly gap: Doc;
  readonly operand: Doc;
}

/** A run of operators of one precedence. */
function chain(p: Printer, node: ExpressionOf<"binary">, ownsLines?: boolean): Doc {
  const operands = operandsOf(node);
  const first = p.expression(operands[0]!);
  const links: Link[] = [];
  for (let index = 1; index < operands.length; index++) {
    const operator = p.tokens.next.image as BinaryOperator;
    p.tokens.skip(T.Operator);
    links.push({ operator, gap: p.tokens.gap(), operand: p.expression(operands[index]!) });
  }
  return links.length === 1 && node.operator !== "|>"
    ? layOutPair(first, links[0]!, node.right, ownsLines)
    : layOutRun(first, links, ownsLines);
}

/** On one line, or with one operand to a line. */
function layOutRun(first: Doc, links: readonly Link[], ownsLines?: boolean): Doc {
  const parts = links.flatMap(layOutLink);
  return group([first, ownsLines ? concat(parts) : indent(parts)]);
}

/** Of two operands, either may take several lines without moving the other. */
function layOutPair(first: Doc, link: Link, right: Expression, ownsLines?: boolean): Doc {
  const { operator, gap, operand } = link;
  const parts = layOutLink(link);
  const apart = group(ownsLines && LEADING.includes(operator) ? parts : [indent(parts)]);
  const hugs = gap === "" && huggingOf(right) !== "never" && measure(operand).stop !== "nothing";
  if (!hugs) return concat([first, apart]);
  const unlessFits = right.kind === "block" ? undefined : concat([`${operator} `, operand]);
  return concat([first, hug(concat([` ${operator} `, operand]), apart, unlessFits)]);
}

function layOutLink({ operator, gap, operand }: Link): Doc[] {
  return LEADING.includes(operator)
    ? [gap, line, `${operator} `, operand]
    : [` ${operator}`, gap, line, operand];
}

/** From left to right, and without recursion. Parentheses end the run. */
function operandsOf(root: ExpressionOf<"binary">): Expression[] {
  const level = PRECEDENCE.find((row) => row.includes(root.operator))!;
  const operands: Expression[] = [];
  const pending: [node: Expression, isBare: boolean][] = [[root, true]];
  for (let entry = pending.pop(); entry; entry = pending.pop()) {
    const [node, isBare] = entry;
    if (isBare && node.kind === "binary" && level.includes(node.operator)) {
      const { left, right, span } = node;
      pending.push([right, right.span.end === span.end], [left, left.span.start === span.start]);
    } else {
      operands.push(node);
    }
  }
  return operands;
}

function prefixed(p: Printer, first: ExpressionOf<"unary">): Doc {
  const { tokens } = p;
  const parts: Doc[] = [];
  let node: Expression = first;
  while (node.kind === "unary" && !tokens.isBefore(node)) {
    // `--` would start a comment.
    const needsSpace = tokens.at(T.Not) || (tokens.at(T.Minus) && tokens.peek(1).image === "-");
    parts.push(tokens.take(), needsSpace ? " " : "");
    node = node.operand;
  }
  parts.push(p.expression(node));
  return concat(parts);
}

const BLOCK_QUOTE = '"""';
const OPENS_BLOCK = /^"""[ \t]*\n/;

/** A string keeps its spelling. The code in `${…}` is put on one line, unless it had several. */
function string(p: Printer, embedded: readonly Expression[]): Doc {
  const { tokens } = p;
  const pieces = [takeImage(tokens)];
  const code: Doc[] = [];
  for (const node of embedded) {
    const end = tokens.interpolationEnd();
    const isOneLine = !tokens.text.slice(tokens.peek(-1).end, end.startOffset).includes("\n");
    code.push(
      isOneLine
        ? flat(tokens.apart(() => p.expression(node)))
        : verbatim(tokens.takeTextBefore(end)),
    );
    pieces.push(takeImage(tokens));
  }
  const canMove = OPENS_BLOCK.test(pieces[0]!) && code.every((each) => !measure(each).tall);
  return (
    (canMove ? indentedBlock(pieces, code) : undefined) ??
    concat(pieces.flatMap((piece, index) => [verbatim(piece), code[index] ?? ""]))
  );
}

function takeImage(tokens: Cursor): string {
  const { image } = tokens.next;
  tokens.take();
  return image;
}

/** The indent that its lines share is no part of a `"""` string, so it can follow the code's. */
function indentedBlock(pieces: readonly string[], code: readonly Doc[]): Doc | undefined {
  const last = pieces.length - 1;
  const written = pieces.map((piece, index) =>
    piece.slice(
      index === 0 ? BLOCK_QUOTE.length : "}".length,
      index === last ? -BLOCK_QUOTE.length : -"${".length,
    ),
  );
  // With only blank lines, there is no shared indent, and every space counts.
  if (last === 0 && /^[ \t\n]*$/.test(written[0]!)) return undefined;
  const parts: Doc[] = [hardLine];
  dedent(written).forEach((text, index) => {
    text.split("\n").forEach((each, row) => parts.push(row > 0 ? hardLine : "", each));
    if (index < last) parts.push("${", code[index]!, "}");
  });
  return concat([BLOCK_QUOTE, indent([concat(parts), BLOCK_QUOTE])]);
}
