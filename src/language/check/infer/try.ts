/** `e?` */
import type { ExpressionOf } from "../../syntax/ast.js";
import { OPTION, RESULT } from "../builtin-types.js";
import { placeholder, type Context } from "../context.js";
import { showType } from "../show-type.js";
import { unify } from "../solve/unify.js";
import { expand } from "../type-structure.js";
import type { Expr } from "../typed.js";
import { named, type Type, type VariantDefinition } from "../types.js";
import { failure, localValue, newLocal } from "./build.js";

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
    const message = `\`?\` needs a \`Result\` or an \`Option\`, but this is \`${showType(operand.type)}\``;
    context.error({ code: "try", message, span: operand.span, help: "remove the `?`" });
    return operand;
  }
  if (frame.owner.kind === "test") return failTestUnless(operand, wrapper, type);

  const returned = named(wrapper, solver.fresh(), ...failed);
  if (!frame.result) {
    context.error({
      code: "try",
      message: `\`?\` can't return from ${frame.owner.title}`,
      span: mark,
    });
  } else if (unify(solver, returned, frame.result.type, { kind: "value", span })) {
    const what = wrapper === RESULT ? `an \`Err\` of \`${showType(failed[0]!)}\`` : "`None`";
    context.error({
      code: "try",
      message: `\`?\` may return ${what}, but ${frame.owner.title} returns \`${showType(frame.result.type)}\``,
      span: mark,
      related: frame.result.because && [frame.result.because],
      help: tryHelp(wrapper, frame.result.type, failed),
    });
  }
  return { kind: "try", operand, type, span };
}

function wrapperOf(type: Type): VariantDefinition | undefined {
  const expanded = expand(type);
  return [OPTION, RESULT].find((each) => expanded.kind === "named" && expanded.definition === each);
}

function tryHelp(wrapper: VariantDefinition, result: Type, failed: readonly Type[]): string {
  if (wrapper === RESULT && wrapperOf(result) === RESULT) {
    return "convert the error first, with `mapErr(f, …)` from `std/result`";
  }
  if (wrapperOf(result)) return "use `match` to handle both cases";
  return `use \`match\`, or change the result type to \`${showType(named(wrapper, result, ...failed))}\``;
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
