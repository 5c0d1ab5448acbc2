/** Calls, pipes and `?`. */
import type { Expression, ExpressionOf } from "../../syntax/ast.js";
import { spanText } from "../../support/source.js";
import { OPTION, RESULT } from "../builtin-types.js";
import { placeholder, type Context, type Expectation } from "../context.js";
import { count } from "../../support/words.js";
import { explainArguments } from "../messages/arguments.js";
import { showType } from "../show-type.js";
import { unify } from "../solve/unify.js";
import { expand } from "../type-structure.js";
import type { Expr } from "../typed.js";
import { named, UNIT, type FunctionType, type Type, type VariantDefinition } from "../types.js";
import { block, failure, letStatement, localValue, newLocal } from "./build.js";
import { asName, inferName } from "./names.js";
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
    return type ? { ...placeholder(span), type: type.result } : placeholder(span);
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
  context.error({
    code: "not-a-function",
    message: `this is \`${showType(callee.type)}\`, not a function`,
    span: callee.span,
    related:
      callee.kind === "variable" ? [{ span: callee.binding.span, message: "defined here" }] : [],
  });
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

  const name = nameOf(call.callee);
  const title = name === undefined ? "this function" : `\`${name}\``;
  context.error({
    code: "argument-count",
    message: `${title} takes ${count(wanted, "argument")}, but is given ${given}`,
    span: call.span,
    note: `its type is \`${showType(type)}\`.`,
    help: arityHelp(name ?? "f", callee, type, given),
  });
  return false;
}

function arityHelp(
  name: string,
  callee: Expr,
  type: FunctionType,
  given: number,
): string | undefined {
  if (given > type.parameters.length && expand(type.result).kind === "function") {
    return `it takes its arguments one at a time: \`${name}(a)(b)\``;
  }
  const isDeclared = callee.kind === "variable" && callee.binding.kind === "global";
  const names = isDeclared ? callee.binding.parameters.map((parameter) => parameter.name) : [];
  return names.length > 0 ? `call it as \`${name}(${names.join(", ")})\`` : undefined;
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
  const help = "mark the place of the piped value with `_`, as in `xs |> map(f, _)`";
  diagnostics.splice(index, Infinity, { ...diagnostics[index]!, help });
  return true;
}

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
