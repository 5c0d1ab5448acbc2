import type { Expression, ExpressionOf } from "../../syntax/ast.js";
import { placeholder, type Context } from "../context.js";
import { strayPlaceholder } from "../messages/expressions.js";
import { BECAUSE, type Expectation } from "../messages/mismatch.js";
import { Trait } from "../solve/traits.js";
import { expand } from "../type-structure.js";
import type { Expr } from "../typed.js";
import { listOf, STRING } from "../types.js";
import { inferBlock } from "./blocks.js";
import { inferIf, inferMatch } from "./branches.js";
import { text, unit } from "./build.js";
import { inferCall, inferPipe } from "./calls.js";
import { inferLambda } from "./functions.js";
import { asName, inferInstantiation, inferName } from "./names.js";
import { elementHint, inferBinary, inferTry, inferUnary } from "./operators.js";
import { literalType } from "./patterns.js";
import { inferField, inferRecord, inferUpdate } from "./records.js";

export function inferExpression(
  context: Context,
  expression: Expression,
  hint?: Expectation,
): Expr {
  const { span } = expression;
  switch (expression.kind) {
    case "int":
    case "float":
    case "string":
    case "bool": {
      const type = literalType(context.solver, expression, hint?.type);
      return { kind: "literal", value: expression.value, type, span };
    }
    case "interpolation":
      return inferInterpolation(context, expression);
    case "name":
      return inferName(context, expression, hint);
    case "instantiate":
      return inferInstantiation(context, expression);
    case "tuple":
      return inferTuple(context, expression, hint);
    case "list":
      return inferList(context, expression, hint);
    case "record":
      return inferRecord(context, expression, hint);
    case "update":
      return inferUpdate(context, expression, hint);
    case "field":
      return asName(context, expression)
        ? inferName(context, expression, hint)
        : inferField(context, expression);
    case "call":
      return inferCall(context, expression, hint);
    case "unary":
      return inferUnary(context, expression, hint);
    case "binary":
      if (expression.operator === "|>") return inferPipe(context, expression, hint);
      return inferBinary(context, expression, expression.operator, hint);
    case "try":
      return inferTry(context, expression);
    case "if":
      return inferIf(context, expression, hint);
    case "match":
      return inferMatch(context, expression, hint);
    case "lambda":
      return inferLambda(context, expression, hint);
    case "block":
      return inferBlock(context, expression.statements, span, hint);
    case "letIn":
      return inferBlock(context, [...expression.bindings, expression.body], span, hint);
    case "placeholder":
      context.error(strayPlaceholder(span));
      return placeholder(span);
    case "error":
      return placeholder(span);
  }
}

function inferInterpolation(
  context: Context,
  { parts, span }: ExpressionOf<"interpolation">,
): Expr {
  const typed = parts.map((part) =>
    typeof part === "string" ? text(part, span) : context.infer(part),
  );
  for (const { type } of typed) context.mark(type, Trait.Reified);
  return { kind: "interpolation", parts: typed, type: STRING, span };
}

function inferTuple(
  context: Context,
  { elements, span }: ExpressionOf<"tuple">,
  hint?: Expectation,
): Expr {
  if (elements.length === 0) return unit(span);
  const wanted = hint && expand(hint.type);
  if (wanted?.kind === "tuple" && wanted.elements.length === elements.length) {
    const typed = elements.map((each, index) =>
      context.check(each, { type: wanted.elements[index]! }),
    );
    return { kind: "tuple", elements: typed, type: wanted, span };
  }
  const typed = elements.map((each) => context.infer(each));
  return {
    kind: "tuple",
    elements: typed,
    type: { kind: "tuple", elements: typed.map(({ type }) => type) },
    span,
  };
}

function inferList(
  context: Context,
  { elements, span }: ExpressionOf<"list">,
  hint?: Expectation,
): Expr {
  const hinted = elementHint(hint);
  const isOpen = !hinted || expand(hinted).kind === "variable";
  const type = isOpen ? context.solver.fresh() : hinted;
  const first = isOpen ? elements[0] : undefined;
  const because = first ? { span: first.span, message: BECAUSE.firstElement } : hint?.because;
  const typed = elements.map((each) => context.check(each, { type, because }));
  return { kind: "list", elements: typed, type: listOf(type), span };
}
