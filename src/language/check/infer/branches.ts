/** `if` and `match`. */
import type { ExpressionOf } from "../../syntax/ast.js";
import type { Span } from "../../../support/source.js";
import type { Context } from "../context.js";
import { BECAUSE, HELP, type Expectation } from "../messages/mismatch.js";
import { expand } from "../type-structure.js";
import type { TypedArm, Expr, TypedPattern } from "../typed.js";
import { BOOL } from "../types.js";
import { Coverage } from "./coverage.js";
import { PatternChecker } from "./patterns.js";
import { missingArms, refutablePattern, unreachableArm } from "../messages/expressions.js";

/** Looking for arms that can't be reached takes quadratic time, and gives only a warning. */
const MAX_ARMS_CHECKED_FOR_REACH = 100;

const CONDITION: Expectation = { type: BOOL, help: HELP.condition };

/** Every branch has the type that is wanted of the whole or, failing that, the type of the first. */
function branchExpectation(
  context: Context,
  hint: Expectation | undefined,
  first: Span,
  message: string,
): Expectation {
  if (hint && expand(hint.type).kind !== "variable") return hint;
  const because = { span: first, message };
  return { type: context.solver.fresh(), because };
}

export function inferIf(context: Context, branch: ExpressionOf<"if">, hint?: Expectation): Expr {
  const condition = context.check(branch.condition, CONDITION);
  const expected = branchExpectation(context, hint, branch.then.span, BECAUSE.thenBranch);
  const then = context.check(branch.then, expected);
  const otherwise = context.check(branch.else, expected);
  return { kind: "if", condition, then, else: otherwise, type: expected.type, span: branch.span };
}

export function inferMatch(
  context: Context,
  match: ExpressionOf<"match">,
  hint?: Expectation,
): Expr {
  const { scope } = context;
  const subject = context.infer(match.subject);
  const expected = branchExpectation(
    context,
    hint,
    (match.arms[0]?.body ?? match).span,
    BECAUSE.firstArm,
  );
  let isSound = expand(subject.type).kind !== "unknown";
  const arms = match.arms.map((arm): TypedArm => {
    const opened = scope.open();
    const patterns = new PatternChecker(context);
    const pattern = patterns.check(arm.pattern, subject.type);
    isSound &&= patterns.isSound;
    const guard = arm.guard && context.check(arm.guard, CONDITION);
    const body = context.check(arm.body, expected);
    scope.close(opened);
    return { pattern, guard, body };
  });
  if (isSound) checkCoverage(context, match, arms);
  return { kind: "match", subject, arms, type: expected.type, span: match.span };
}

function checkCoverage(
  context: Context,
  match: ExpressionOf<"match">,
  arms: readonly TypedArm[],
): void {
  const coverage = new Coverage(context.solver.fuel);
  for (const [index, { pattern, guard }] of arms.entries()) {
    if (arms.length <= MAX_ARMS_CHECKED_FOR_REACH && coverage.missing(pattern).length === 0) {
      context.warn(unreachableArm(match.arms[index]!.pattern.span));
    }
    if (!guard) coverage.add(pattern);
  }
  const missing = coverage.missing();
  if (missing.length > 0) context.error(missingArms(match, missing));
}

/** For the patterns of `let` and of parameters, which have no other arm to go on to. */
export function requireIrrefutable(context: Context, pattern: TypedPattern, span: Span): void {
  if (pattern.kind === "bind" || pattern.kind === "any") return;
  const coverage = new Coverage(context.solver.fuel);
  coverage.add(pattern);
  const missing = coverage.missing();
  if (missing.length > 0) context.error(refutablePattern(span, missing));
}
