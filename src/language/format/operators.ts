import type { BinaryOperator, Expression, ExpressionOf } from "../syntax/ast.js";
import { PRECEDENCE } from "../syntax/parser/precedence.js";
import { T } from "../syntax/tokens.js";
import { huggingOf } from "./bodies.js";
import type { Printer } from "./cursor.js";
import { concat, group, hug, indent, line, measure, type Doc } from "./doc.js";

/** These start a continued line. The others end the line before, as `-` and `::` have to. */
const LEADING: readonly BinaryOperator[] = ["|>", "||", "&&", "++"];

interface Link {
  readonly operator: BinaryOperator;
  readonly gap: Doc;
  readonly operand: Doc;
}

/** A run of operators of one precedence. */
export function chain(p: Printer, node: ExpressionOf<"binary">, ownsLines?: boolean): Doc {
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

export function prefixed(p: Printer, first: ExpressionOf<"unary">): Doc {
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
