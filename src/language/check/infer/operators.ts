import type { Span } from "../../../support/source.js";
import type { ExpressionOf } from "../../syntax/ast.js";
import { RESULT } from "../builtin-types.js";
import { placeholder, type Context } from "../context.js";
import {
  nothingToTry,
  tryReturnsOther,
  tryWithoutReturn,
  unfitOperand,
  unlikeOperands,
} from "../messages/expressions.js";
import { HELP, type Expectation } from "../messages/mismatch.js";
import { requireTraits, Trait } from "../solve/traits.js";
import { unify } from "../solve/unify.js";
import { expand, wrapperOf } from "../type-structure.js";
import type { Expr, Operator } from "../typed.js";
import { BOOL, listOf, named, type Type, type VariantDefinition } from "../types.js";
import { failure, localValue, newLocal } from "./build.js";

/** Arithmetic on `int` truncates and checks for overflow, so it has to know its type. */
const ARITHMETIC = Trait.Number | Trait.Reified;

/** What each operator with two operands of one type asks of that type. */
const OPERAND_TRAITS: Readonly<Record<Exclude<Operator, "&&" | "||" | "::">, number>> = {
  "+": ARITHMETIC,
  "-": ARITHMETIC,
  "*": ARITHMETIC,
  "/": ARITHMETIC,
  "%": ARITHMETIC,
  "++": Trait.Joinable,
  "==": Trait.Equatable,
  "!=": Trait.Equatable,
  "<": Trait.Ordered,
  "<=": Trait.Ordered,
  ">": Trait.Ordered,
  ">=": Trait.Ordered,
};

export function inferUnary(
  context: Context,
  unary: ExpressionOf<"unary">,
  hint?: Expectation,
): Expr {
  const { operator, span } = unary;
  if (operator === "not") {
    const expected = { type: BOOL, help: HELP.negation };
    const operand = context.infer(unary.operand, expected);
    if (!context.expect(operand.type, expected, unary.operand.span)) return placeholder(span);
    return { kind: "unary", operator, operand, type: BOOL, span };
  }
  const operand = context.infer(unary.operand, hint);
  if (!requireOf(context, operand, ARITHMETIC, "-")) return placeholder(span);
  // A negative literal is a constant. Only a float has a negative zero.
  if (operand.kind === "literal" && typeof operand.value === "number") {
    const value = unary.operand.kind === "float" ? -operand.value : 0 - operand.value;
    return { ...operand, value, span };
  }
  return { kind: "unary", operator, operand, type: operand.type, span };
}

export function inferBinary(
  context: Context,
  binary: ExpressionOf<"binary">,
  operator: Operator,
  hint?: Expectation,
): Expr {
  const { span, operatorSpan } = binary;
  const node = (left: Expr, right: Expr, type: Type): Expr => ({
    kind: "binary",
    operator,
    operatorSpan,
    span,
    left,
    right,
    type,
  });
  if (operator === "&&" || operator === "||") {
    const left = context.check(binary.left, { type: BOOL });
    return node(left, context.check(binary.right, { type: BOOL }), BOOL);
  }
  if (operator === "::") {
    const element = elementHint(hint) ?? context.solver.fresh();
    const type = listOf(element);
    const left = context.check(binary.left, { type: element });
    return node(left, context.check(binary.right, { type, help: HELP.prepending }), type);
  }

  const traits = OPERAND_TRAITS[operator];
  const compares = (traits & (Trait.Equatable | Trait.Ordered)) !== 0;
  const left = context.infer(binary.left, operator === "++" ? hint : undefined);
  const operands = context.solver.fresh();
  context.expect(left.type, { type: operands }, left.span);
  const right = context.infer(binary.right, { type: operands });
  const isSound =
    requireOf(context, left, traits, operator) &&
    requireOf(context, right, traits, operator) &&
    requireSame(context, left, right, operands, operator, operatorSpan);
  if (!isSound) return compares ? { ...placeholder(span), type: BOOL } : placeholder(span);
  return node(left, right, compares ? BOOL : operands);
}

export function elementHint(hint: Expectation | undefined): Type | undefined {
  const wanted = hint && expand(hint.type);
  return wanted?.kind === "list" ? wanted.element : undefined;
}

function requireOf(context: Context, operand: Expr, traits: number, operator: string): boolean {
  const mismatch = requireTraits(operand.type, traits, context.solver.fuel);
  if (!mismatch) return true;
  context.error(unfitOperand(operator, operand, mismatch));
  return false;
}

function requireSame(
  context: Context,
  left: Expr,
  right: Expr,
  operands: Type,
  operator: string,
  span: Span,
): boolean {
  if (!unify(context.solver, right.type, operands, { kind: "value", span: right.span }))
    return true;
  context.error(unlikeOperands(operator, left, right, span));
  return false;
}

/** `e?` */
export function inferTry(context: Context, attempt: ExpressionOf<"try">): Expr {
  const { solver, frame } = context;
  const { span } = attempt;
  const operand = context.infer(attempt.operand);
  if (expand(operand.type).kind === "unknown") return placeholder(span);
  const wrapper =
    wrapperOf(operand.type) ?? (frame.result && wrapperOf(frame.result.type)) ?? RESULT;
  const [type, ...failed] = wrapper.parameters.map(() => solver.fresh()) as [Type, ...Type[]];
  const mark = { ...span, start: span.end - 1 };
  if (unify(solver, operand.type, named(wrapper, type, ...failed), { kind: "value", span })) {
    context.error(nothingToTry(operand));
    return operand;
  }
  if (frame.owner.kind === "test") return failTestUnless(operand, wrapper, type);

  const returned = named(wrapper, solver.fresh(), ...failed);
  if (!frame.result) {
    context.error(tryWithoutReturn(frame.owner, mark));
  } else if (unify(solver, returned, frame.result.type, { kind: "value", span })) {
    context.error(tryReturnsOther(wrapper, failed, frame.owner, frame.result, mark));
  }
  return { kind: "try", operand, type, span };
}

/** A test has nothing to return to: there, `?` on an `Err` or a `None` fails it. */
function failTestUnless(operand: Expr, wrapper: VariantDefinition, type: Type): Expr {
  const { span } = operand;
  const value = newLocal("value", type, span);
  const other = newLocal("other", operand.type, span);
  const success = wrapper.constructors[0]!;
  const arms = [
    {
      pattern: {
        kind: "constructor",
        constructor: success,
        arguments: [{ kind: "bind", binding: value }],
      },
      body: localValue(value, span),
    },
    {
      pattern: { kind: "bind", binding: other },
      body: failure(["`?` met ", localValue(other, span)], type, span),
    },
  ] as const;
  return { kind: "match", subject: operand, arms, type, span };
}
