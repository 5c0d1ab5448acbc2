import { joinSpans, type Span } from "../../../support/source.js";
import type { BinaryOperator, Expression } from "../ast.js";

/** Loosest first. */
export const PRECEDENCE: readonly (readonly BinaryOperator[])[] = [
  ["|>"],
  ["||"],
  ["&&"],
  ["==", "!=", "<", "<=", ">", ">="],
  ["::", "++"],
  ["+", "-"],
  ["*", "/", "%"],
];

const LEVELS = new Map(PRECEDENCE.flatMap((row, level) => row.map((each) => [each, level])));

/** An expression with the extent of its text, which includes any parentheses around it. */
interface Operand {
  readonly value: Expression;
  readonly span: Span;
}

export interface OperatorLink {
  readonly operator: BinaryOperator;
  readonly operatorSpan: Span;
  readonly operand: Operand;
}

/**
 * Groups `first op a op b …` by precedence, without recursion. `::` and `++` share a level and group
 * to the right, so `x :: xs ++ ys` and `xs ++ y :: ys` both mean what they say.
 */
export function groupByPrecedence(first: Operand, links: readonly OperatorLink[]): Expression {
  const operands = [first];
  const waiting: OperatorLink[] = [];
  const reduce = (): void => {
    const { operator, operatorSpan } = waiting.pop()!;
    const right = operands.pop()!;
    const left = operands.pop()!;
    const span = joinSpans(left.span, right.span);
    const value: Expression = {
      kind: "binary",
      operator,
      operatorSpan,
      left: left.value,
      right: right.value,
      span,
    };
    operands.push({ value, span });
  };
  for (const link of links) {
    while (waiting.length > 0 && bindsFirst(waiting.at(-1)!.operator, link.operator)) reduce();
    waiting.push(link);
    operands.push(link.operand);
  }
  while (waiting.length > 0) reduce();
  return operands[0]!.value;
}

function bindsFirst(left: BinaryOperator, right: BinaryOperator): boolean {
  const difference = LEVELS.get(left)! - LEVELS.get(right)!;
  return difference > 0 || (difference === 0 && left !== "::" && left !== "++");
}
