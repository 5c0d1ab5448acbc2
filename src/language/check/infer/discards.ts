/** Statements whose value goes nowhere: a test's conditions, and some likely mistakes. */
import type * as ast from "../../syntax/ast.js";
import { RESULT } from "../builtin-types.js";
import type { Context } from "../context.js";
import { expand } from "../type-structure.js";
import type { TypedStatement } from "../typed.js";
import { BOOL, UNIT } from "../types.js";
import { testAssertion } from "./assertions.js";
import { unusedResult, unusedValue } from "../messages/expressions.js";

/** `next` is the statement that follows. */
export function inferDiscarded(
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
