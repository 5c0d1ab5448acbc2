/** Lambdas, and the parameters and bodies that they share with named functions. */
import type * as ast from "../../syntax/ast.js";
import type { Span } from "../../../support/source.js";
import { modeOf, ownerOf, runningMode, type Context, type Frame } from "../context.js";
import { checkWaitingDefaults, resolveType } from "../declare/annotations.js";
import { resolveDeclaredRow } from "../declare/effect-rows.js";
import type { TypeVariables } from "../declare/type-variables.js";
import { BECAUSE, type Expectation } from "../messages/mismatch.js";
import { unify } from "../solve/unify.js";
import { expand } from "../type-structure.js";
import type { Expr, Local, TypedStatement } from "../typed.js";
import { UNIT, type FunctionType, type Type } from "../types.js";
import { requireIrrefutable } from "./branches.js";
import { block, localValue, newLocal } from "./build.js";
import { asBinder, PatternChecker } from "./patterns.js";

export function parameterName({ pattern }: ast.Parameter): string {
  if (pattern.kind === "name") return pattern.text;
  return pattern.kind === "constructor" && pattern.arguments.length === 0 ? pattern.name.text : "_";
}

/** A parameter without a type gets a fresh one, and a function without parameters takes `()`. */
export function parameterTypes(
  context: Context,
  parameters: readonly ast.Parameter[],
  variables: TypeVariables,
): Type[] {
  if (parameters.length === 0) return [UNIT];
  return parameters.map((parameter) =>
    parameter.type
      ? resolveType(context, parameter.type, { variables, parameter: parameterName(parameter) })
      : context.solver.fresh(),
  );
}

export function resultExpectation(type: Type, written?: ast.TypeExpression): Expectation {
  return { type, because: written && { span: written.span, message: BECAUSE.declaredResult } };
}

/** Brings parameters into scope. `unpacking` takes apart those that are patterns. */
export function bindParameters(
  context: Context,
  written: readonly ast.Parameter[],
  types: readonly Type[],
  span: Span,
): { parameters: Local[]; unpacking: TypedStatement[] } {
  const patterns = new PatternChecker(context);
  const unpacking: TypedStatement[] = [];
  const parameters = types.map((type, index) => {
    const parameter = written[index];
    if (!parameter) return newLocal("_", type, span);
    const pattern = patterns.check(asBinder(context, parameter.pattern), type);
    if (pattern.kind === "bind") return pattern.binding;
    const whole = newLocal("_", type, parameter.span);
    if (patterns.isSound) requireIrrefutable(context, pattern, parameter.span);
    if (pattern.kind !== "any") {
      unpacking.push({ kind: "destructure", pattern, value: localValue(whole, parameter.span) });
    }
    return whole;
  });
  return { parameters, unpacking };
}

export function inferLambda(
  context: Context,
  written: ast.ExpressionOf<"lambda">,
  hint?: Expectation,
): Expr {
  const { solver, frame: outer } = context;
  const hinted = hint && expand(hint.type);
  const lambda = hinted?.kind === "function" ? regroup(written, hinted) : written;
  const { span } = lambda;
  // Regrouping copies the parameters that are left, at each level.
  solver.fuel.spend(written.parameters.length);
  const variables = outer.variables.local();
  const parameterList = parameterTypes(context, lambda.parameters, variables);
  const result = lambda.result
    ? resolveType(context, lambda.result, { variables })
    : solver.fresh();
  const declared = lambda.effects && resolveDeclaredRow(context, lambda.effects, variables);
  const effects = declared?.effects ?? solver.freshEffects();
  checkWaitingDefaults(context);

  // A failure here is reported when the finished lambda meets its expected type.
  if (hinted?.kind === "function" && hinted.parameters.length === parameterList.length) {
    const reason = { kind: "value", span } as const;
    for (const [index, type] of parameterList.entries()) {
      if (!lambda.parameters[index]?.type) unify(solver, hinted.parameters[index]!, type, reason);
    }
    if (!lambda.result) unify(solver, result, hinted.result, reason);
  }

  const ownMode = modeOf(effects);
  const frame: Frame = {
    owner: ownerOf("lambda", "this lambda", span, lambda.effects),
    effects,
    result: resultExpectation(result, lambda.result),
    variables,
    mode: ownMode ?? outer.mode,
    declaresMode: ownMode !== undefined || outer.declaresMode,
    mentionsModelCall: false,
  };
  return context.within(frame, () => {
    const { parameters, unpacking } = bindParameters(
      context,
      lambda.parameters,
      parameterList,
      span,
    );
    const body = block(unpacking, context.check(lambda.body, frame.result!));
    const definition = {
      parameters,
      body,
      mode: runningMode(frame),
      limits: declared?.limits ?? [],
    };
    const type: Type = { kind: "function", parameters: parameterList, result, effects };
    return { kind: "function", definition, type, span };
  });
}

/**
 * A lambda written in place takes its arguments the way that its place hands them over: `\a. \b. e`
 * is `\a b. e` where two come at once, and the reverse where they come one at a time.
 */
function regroup(
  lambda: ast.ExpressionOf<"lambda">,
  wanted: FunctionType,
): ast.ExpressionOf<"lambda"> {
  const arity = wanted.parameters.length;
  const isPlain = (each: ast.ExpressionOf<"lambda">): boolean =>
    each.parameters.length > 0 && !each.result && !each.effects;
  if (!isPlain(lambda)) return lambda;
  if (lambda.parameters.length > arity && expand(wanted.result).kind === "function") {
    const body = { ...lambda, parameters: lambda.parameters.slice(arity) };
    return { ...lambda, parameters: lambda.parameters.slice(0, arity), body };
  }
  let merged = lambda;
  while (
    merged.parameters.length < arity &&
    merged.body.kind === "lambda" &&
    isPlain(merged.body)
  ) {
    const { parameters, body } = merged.body;
    merged = { ...merged, parameters: [...merged.parameters, ...parameters], body };
  }
  return merged.parameters.length === arity ? merged : lambda;
}
