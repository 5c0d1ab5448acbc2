/** `e?` */
import type { ExpressionOf } from "../../syntax/ast.js";
import { RESULT } from "../builtin-types.js";
import { placeholder, type Context } from "../context.js";
import { unify } from "../solve/unify.js";
import { expand, wrapperOf } from "../type-structure.js";
import type { Expr } from "../typed.js";
import { named, type Type, type VariantDefinition } from "../types.js";
import { failure, localValue, newLocal } from "./build.js";
import { nothingToTry, tryReturnsOther, tryWithoutReturn } from "../messages/expressions.js";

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
