import { spanText } from "../../../support/source.js";
import type { Expression, ExpressionOf } from "../../syntax/ast.js";
import { placeholder, type Context } from "../context.js";
import { explainArguments, notAFunction, wrongArgumentCount } from "../messages/expressions.js";
import { HELP, type Expectation } from "../messages/mismatch.js";
import { unify } from "../solve/unify.js";
import { expand } from "../type-structure.js";
import type { Expr } from "../typed.js";
import { UNIT, type FunctionType, type Type } from "../types.js";
import { block, letStatement, newLocal } from "./build.js";
import { asName, inferName } from "./names.js";
import { inferTry } from "./operators.js";
import { inferField } from "./records.js";
import { inferTool, toolModuleOf } from "./tools.js";

export function inferCall(context: Context, call: ExpressionOf<"call">, hint?: Expectation): Expr {
  const { span } = call;
  const toolModule = toolModuleOf(context, call.callee);
  if (toolModule) return inferTool(context, call, toolModule);
  const callee = inferCallee(context, call, hint);
  const isNullary = callee.kind === "constructor" && callee.constructor.fields.length === 0;
  if (isNullary && call.arguments.length === 0) return callee;

  const written: readonly Expression[] =
    call.arguments.length > 0 ? call.arguments : [{ kind: "tuple", elements: [], span }];
  const type = functionTypeOf(context, callee, written.length);
  if (!type || !checkArity(context, call, callee, type)) {
    for (const argument of written) context.infer(argument);
    // With too few arguments, as in `add(1)(2)`, the author may be counting on a function.
    const isResultKnown = type && written.length >= type.parameters.length;
    return isResultKnown ? { ...placeholder(span), type: type.result } : placeholder(span);
  }

  const { diagnostics, environment } = context;
  const reported = diagnostics.length;
  // Lambdas go last, so that the other arguments have told them their parameters' types.
  const typed = new Array<Expr>(written.length);
  for (const lambdas of [false, true]) {
    for (const [index, argument] of written.entries()) {
      if ((argument.kind === "lambda") !== lambdas) continue;
      typed[index] = context.check(argument, { type: type.parameters[index]! });
    }
  }
  if (
    diagnostics.length > reported &&
    callee.kind === "variable" &&
    callee.binding.kind === "global"
  ) {
    diagnostics.push(
      ...explainArguments(diagnostics.splice(reported), callee.binding, typed, environment),
    );
  }
  const { effects, owner } = context.frame;
  const site = { span, callee: nameOf(call.callee) };
  context.solver.effects.include(type.effects, effects, {
    kind: "call",
    call: site,
    caller: owner,
  });
  return { kind: "call", callee, arguments: typed, type: type.result, span };
}

function inferCallee(context: Context, call: ExpressionOf<"call">, hint?: Expectation): Expr {
  const { callee } = call;
  if (asName(context, callee)) return inferName(context, callee, hint);
  return callee.kind === "field"
    ? inferField(context, callee, call.arguments)
    : context.infer(callee);
}

function nameOf(callee: Expression): string | undefined {
  if (callee.kind === "instantiate") return nameOf(callee.target);
  if (callee.kind === "name") return callee.text;
  if (callee.kind !== "field") return undefined;
  return callee.record.kind === "name" ? spanText(callee.span) : callee.name.text;
}

function functionTypeOf(context: Context, callee: Expr, arity: number): FunctionType | undefined {
  const { solver } = context;
  const known = expand(callee.type);
  if (known.kind === "function") return known;
  if (known.kind === "unknown") return undefined;

  const parameters = Array.from({ length: arity }, () => solver.fresh());
  const shape: Type = {
    kind: "function",
    parameters,
    result: solver.fresh(),
    effects: solver.freshEffects(),
  };
  if (!unify(solver, callee.type, shape, { kind: "value", span: callee.span })) return shape;
  context.error(notAFunction(callee));
  return undefined;
}

function checkArity(
  context: Context,
  call: ExpressionOf<"call">,
  callee: Expr,
  type: FunctionType,
): boolean {
  const given = call.arguments.length;
  const only = type.parameters.length === 1 ? expand(type.parameters[0]!) : undefined;
  const takesUnit = only === UNIT || only?.kind === "variable" || only?.kind === "unknown";
  const wanted = only === UNIT ? 0 : type.parameters.length;
  const passesUnit = given === 1 && call.arguments[0]!.kind === "tuple";
  const isSurplusLiteral =
    wanted === 0 && given === 1 && !passesUnit && "value" in call.arguments[0]!;
  if (given === 0 ? takesUnit : given === type.parameters.length && !isSurplusLiteral) return true;

  context.error(wrongArgumentCount(call, nameOf(call.callee), callee, type, wanted));
  return false;
}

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
