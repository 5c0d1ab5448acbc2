/** `if` and `match`. */
import type { ExpressionOf } from "../../syntax/ast.js";
import type { Span } from "../../../support/source.js";
import type { Context, Expectation } from "../context.js";
import { listNames } from "../../../support/words.js";
import { expand } from "../type-structure.js";
import type { TypedArm, Expr, TypedPattern } from "../typed.js";
import { BOOL } from "../types.js";
import { Coverage } from "./coverage.js";
import { PatternChecker } from "./patterns.js";

/** Looking for arms that can't be reached takes quadratic time, and gives only a warning. */
const MAX_ARMS_CHECKED_FOR_REACH = 100;

const CONDITION: Expectation = {
  type: BOOL,
  help: 'only a `bool` is a condition: compare the value, as in `n != 0` or `s != ""`',
};

/** Every branch has the type that is wanted of the whole or, failing that, the type of the first. */
function branchExpectation(
  context: Context,
  hint: Expectation | undefined,
  first: Span,
  title: string,
): Expectation {
  if (hint && expand(hint.type).kind !== "variable") return hint;
  const because = { span: first, message: `${title} has the type that is expected` };
  return { type: context.solver.fresh(), because };
}

export function inferIf(context: Context, branch: ExpressionOf<"if">, hint?: Expectation): Expr {
  const condition = context.check(branch.condition, CONDITION);
  const expected = branchExpectation(context, hint, branch.then.span, "the `then` branch");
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
    "the first arm",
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
      context.warn({
        code: "unreachable-arm",
        message: "this arm is never reached: the arms before it match all that it does",
        span: match.arms[index]!.pattern.span,
      });
    }
    if (!guard) coverage.add(pattern);
  }
  const missing = coverage.missing();
  if (missing.length === 0) return;
  const needsWildcard = missing[0] === "_";
  context.error({
    code: "missing-case",
    message: `this \`match\` has no arm for ${needsWildcard ? "all other values" : listNames(missing)}`,
    span: { ...match.span, end: match.subject.span.end },
    note: arms.some(({ guard }) => guard)
      ? "an arm with a guard may not match, so it covers no case."
      : undefined,
    help: `add \`${missing[0]} => …\`${needsWildcard ? " as the last arm" : ", or end with `_ => …`"}`,
  });
}

/** For the patterns of `let` and of parameters, which have no other arm to go on to. */
export function requireIrrefutable(context: Context, pattern: TypedPattern, span: Span): void {
  if (pattern.kind === "bind" || pattern.kind === "any") return;
  const coverage = new Coverage(context.solver.fuel);
  coverage.add(pattern);
  const missing = coverage.missing();
  if (missing.length === 0) return;
  context.error({
    code: "missing-case",
    message: `this pattern doesn't match ${missing[0] === "_" ? "every value" : listNames(missing, "or")}`,
    span,
    help: "use `match`, with an arm for each case",
  });
}
