/** Blocks and `let`. */
import type * as ast from "../../syntax/ast.js";
import type { Span } from "../../../support/source.js";
import { RESULT } from "../builtin-types.js";
import type { Context } from "../context.js";
import { checkWaitingDefaults, resolveType } from "../declare/annotations.js";
import { letrecOfValue, unusedResult, unusedValue } from "../messages/expressions.js";
import { BECAUSE, HELP, type Expectation } from "../messages/mismatch.js";
import { enterLet, generalise, leaveLet } from "../solve/schemes.js";
import { expand } from "../type-structure.js";
import type { Expr, TypedStatement } from "../typed.js";
import { BOOL, UNIT, UNKNOWN } from "../types.js";
import { testAssertion } from "./assertions.js";
import { requireIrrefutable } from "./branches.js";
import { block, newLocal, unit } from "./build.js";
import { asName } from "./names.js";
import { asBinder, PatternChecker } from "./patterns.js";

export function inferBlock(
  context: Context,
  written: readonly ast.Statement[],
  span: Span,
  hint?: Expectation,
): Expr {
  const opened = context.scope.open();
  const last = written.at(-1);
  const final = last?.kind === "let" ? undefined : last;
  const statements = written
    .slice(0, final ? -1 : undefined)
    .map((each, index) =>
      each.kind === "let"
        ? inferLet(context, each)
        : inferDiscarded(context, each, written[index + 1]!),
    );
  const result = final
    ? inferResult(context, final, hint)
    : inferNoResult(context, last?.span ?? span, hint);
  context.scope.close(opened);
  return block(statements, result, span);
}

/** A mismatch is reported at the last expression, not at the whole block. */
function inferResult(context: Context, final: ast.Expression, hint?: Expectation): Expr {
  const result = context.infer(final, hint);
  return !hint || context.expect(result.type, hint, final.span)
    ? result
    : { ...result, type: UNKNOWN };
}

function inferNoResult(context: Context, span: Span, hint?: Expectation): Expr {
  const wanted = hint && expand(hint.type);
  if (!hint || wanted === UNIT || wanted?.kind === "variable") return unit(span);
  return context.expect(UNIT, { ...hint, help: HELP.blockResult }, span)
    ? unit(span)
    : { ...unit(span), type: UNKNOWN };
}

export function annotationOf(
  context: Context,
  written?: ast.TypeExpression,
): Expectation | undefined {
  if (!written) return undefined;
  const type = resolveType(context, written, { variables: context.frame.variables.local() });
  checkWaitingDefaults(context);
  return { type, because: { span: written.span, message: BECAUSE.declaredType } };
}

/** Evaluating it does nothing, so it may be evaluated again for each type that it is used at. */
export function isFunctionLike(context: Context, value: ast.Expression): boolean {
  return value.kind === "lambda" || asName(context, value) !== undefined;
}

export function withName(value: Expr, name: string): Expr {
  return value.kind === "function"
    ? { ...value, definition: { ...value.definition, name } }
    : value;
}

export function inferLet(context: Context, statement: ast.Let): TypedStatement {
  const { solver, scope } = context;
  const pattern = asBinder(context, statement.pattern);
  const recursive = statement.recursive && checkRecursive(context, pattern, statement.value);
  if (pattern.kind !== "name") return inferDestructuring(context, statement, pattern);

  const isFunction = isFunctionLike(context, statement.value);
  const mark = enterLet(solver);
  const expected =
    annotationOf(context, statement.type) ??
    (statement.recursive ? { type: solver.fresh() } : undefined);
  const binding = newLocal(pattern.text, expected?.type ?? UNKNOWN, pattern.span);
  context.mention(binding.span, { kind: "value", value: binding });
  if (statement.recursive) scope.bind(binding);
  scope.defining.push(pattern);
  const value = expected
    ? context.check(statement.value, expected)
    : context.infer(statement.value);
  scope.defining.pop();
  leaveLet(solver);

  binding.scheme = generalise(solver, expected?.type ?? value.type, mark, isFunction);
  if (isFunction) context.unfinished.functions.push(binding);
  if (!statement.recursive) scope.bind(binding);
  return { kind: "let", binding, value: withName(value, binding.name), recursive };
}

function checkRecursive(context: Context, pattern: ast.Pattern, value: ast.Expression): boolean {
  if (pattern.kind === "name" && value.kind === "lambda") return true;
  if (value.kind !== "error") {
    context.error(letrecOfValue(pattern.kind === "name" ? value.span : pattern.span));
  }
  return false;
}

function inferDestructuring(
  context: Context,
  statement: ast.Let,
  written: ast.Pattern,
): TypedStatement {
  const expected = annotationOf(context, statement.type);
  const value = expected
    ? context.check(statement.value, expected)
    : context.infer(statement.value);
  const patterns = new PatternChecker(context);
  const pattern = patterns.check(written, expected?.type ?? value.type);
  if (patterns.isSound) requireIrrefutable(context, pattern, written.span);
  return { kind: "destructure", pattern, value };
}

/** A statement whose value goes nowhere: a test's condition, or maybe a mistake. `next` follows it. */
function inferDiscarded(
  context: Context,
  expression: ast.Expression,
  next: ast.Statement,
): TypedStatement {
  const value = context.infer(expression);
  const type = expand(value.type);
  const { span } = expression;
  if (type === BOOL && context.isInTest) return { kind: "discard", value: testAssertion(value) };
  if (type.kind === "named" && type.definition === RESULT) {
    context.warn(unusedResult(span));
  } else if (type !== UNIT && type.kind !== "unknown") {
    const unused = unusedValue(value, span, next.span);
    if (unused) context.warn(unused);
  }
  return { kind: "discard", value };
}
