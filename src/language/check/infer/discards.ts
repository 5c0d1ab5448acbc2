/** Statements whose value goes nowhere: a test's conditions, and some likely mistakes. */
import type * as ast from "../../syntax/ast.js";
import { RESULT } from "../builtin-types.js";
import type { Context } from "../context.js";
import { expand } from "../type-structure.js";
import type { Expr, TypedStatement } from "../typed.js";
import { BOOL, UNIT } from "../types.js";
import { testAssertion } from "./assertions.js";

/** Forms that are written only for their value. A call, by contrast, may do something. */
const PLAIN_VALUES = new Set<Expr["kind"]>([
  "literal",
  "interpolation",
  "variable",
  "constructor",
  "record",
  "update",
  "field",
  "function",
  "unary",
]);

const MINUS_HELP =
  "a line that starts with `-` is a new statement; to subtract, end the line before with the `-`";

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
    context.warn({
      code: "unused-result",
      message: "this `Result` is ignored, and it may be an `Err`",
      span,
      help: "handle it with `match` or `?`, or write `let _ = …` to ignore it",
    });
  } else if (type !== UNIT && type.kind !== "unknown") {
    const help = unusedValueHelp(value, expression, next);
    if (help)
      context.warn({ code: "unused-value", message: "this value is never used", span, help });
  }
  return { kind: "discard", value };
}

/** Gives nothing if the statement may well be meant. */
function unusedValueHelp(
  value: Expr,
  { span }: ast.Expression,
  next: ast.Statement,
): string | undefined {
  const { text } = span.source;
  const isBeforeMinus = text[next.span.start] === "-" && text[span.end] !== ";";
  if (isBeforeMinus || text[span.start] === "-") return MINUS_HELP;
  const isPlain =
    value.kind === "binary"
      ? value.operator !== "&&" && value.operator !== "||"
      : PLAIN_VALUES.has(value.kind);
  if (!isPlain) return undefined;
  if (value.kind === "update") return "an update makes a new record; give it a name with `let`";
  if (expand(value.type).kind === "function") return "it is a function: call it with `(…)`";
  return "only the last expression is a block's value; give this one a name with `let`, or remove it";
}
