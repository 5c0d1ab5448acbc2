import type { Expression, ExpressionOf } from "../../syntax/ast.js";
import { placeholder, type Context } from "../context.js";
import { HELP, type Expectation } from "../messages/mismatch.js";
import type { Expr } from "../typed.js";
import { block, letStatement, newLocal } from "./build.js";
import { inferCall } from "./calls.js";
import { inferTry } from "./try.js";

/** The left side is evaluated first and bound to `_`, which no script can name otherwise. */
export function inferPipe(
  context: Context,
  pipe: ExpressionOf<"binary">,
  hint?: Expectation,
): Expr {
  const { left, right, span } = pipe;
  // `x |> f?` tries the result of the step, as `f` itself is no `Result`.
  if (right.kind === "try") {
    return inferTry(context, { kind: "try", operand: { ...pipe, right: right.operand }, span });
  }
  const value = context.infer(left);
  const piped = newLocal("_", value.type, left.span);
  const use: Expression = { kind: "name", text: piped.name, span: left.span };
  const hasHole =
    right.kind === "call" && right.arguments.some(({ kind }) => kind === "placeholder");
  const call: ExpressionOf<"call"> = hasHole
    ? {
        ...right,
        arguments: right.arguments.map((each) => (each.kind === "placeholder" ? use : each)),
      }
    : { kind: "call", callee: right, arguments: [use], span: right.span };

  const opened = context.scope.open();
  const reported = context.diagnostics.length;
  context.scope.bind(piped);
  const result = inferCall(context, call, hint);
  context.scope.close(opened);
  if (!hasHole && explainMissingHole(context, right, reported)) return placeholder(span);
  return block([letStatement(piped, value)], result, span);
}

/** `xs |> map(f)` is a call with too few arguments; say where the piped value goes. */
function explainMissingHole(context: Context, step: Expression, from: number): boolean {
  const { diagnostics } = context;
  const index = diagnostics.findIndex(
    ({ code, span }, at) => at >= from && code === "argument-count" && span === step.span,
  );
  if (index < 0) return false;
  diagnostics.splice(index, Infinity, { ...diagnostics[index]!, help: HELP.pipedValue });
  return true;
}
