/** Turns the conditions of contracts and tests into code that fails with a message saying why. */
import { spanText } from "../../../support/source.js";
import { expand } from "../type-structure.js";
import type { Expr, ExprOf, Local, TypedStatement } from "../typed.js";
import { BOOL, STRING, UNIT } from "../types.js";
import { block, failure, letStatement, localValue, newLocal, unit } from "./build.js";

type Message = readonly (string | Expr)[];

const COMPARISONS = new Set(["==", "!=", "<", "<=", ">", ">="]);

/** A failure shows the values that the contract can see. */
export function contractAssertion(condition: Expr, title: string, visible: readonly Local[]): Expr {
  const { span } = condition;
  const values = visible
    .filter(({ name, scheme }) => name !== "_" && expand(scheme.type).kind !== "function")
    .flatMap((local) => [`\n  ${local.name} = `, ...quoted(localValue(local, span))]);
  return unless(condition, [`${title} failed: ${spanText(span)}`, ...values]);
}

/** Each condition that the test joins with `&&` or leaves as a statement is asserted by itself. */
export function testAssertion(body: Expr): Expr {
  const assertIn = (statement: TypedStatement): TypedStatement =>
    statement.kind === "discard" && expand(statement.value.type) === BOOL
      ? { kind: "discard", value: testAssertion(statement.value) }
      : statement;
  switch (body.kind) {
    case "block":
      return block(body.statements.map(assertIn), testAssertion(body.result), body.span);
    case "if":
      return {
        ...body,
        then: testAssertion(body.then),
        else: testAssertion(body.else),
        type: UNIT,
      };
    case "match":
      return {
        ...body,
        arms: body.arms.map((arm) => ({ ...arm, body: testAssertion(arm.body) })),
        type: UNIT,
      };
    case "call": {
      const asserting = assertedUnderHandler(body);
      if (!asserting) break;
      return block([{ kind: "discard", value: asserting }], unit(body.span));
    }
    case "binary":
      if (COMPARISONS.has(body.operator))
        return comparisonAssertion(body, spanText(body.span), ["left", "right"]);
      if (body.operator !== "&&") break;
      return block(
        [{ kind: "discard", value: testAssertion(body.left) }],
        testAssertion(body.right),
      );
    default:
      break;
  }
  return unless(body, [`this is false: ${spanText(body.span)}`]);
}

/** In `handleAI(mock, \(). a == b)` the condition is the lambda's, and is asserted there. */
function assertedUnderHandler(call: ExprOf<"call">): Expr | undefined {
  const { callee, span } = call;
  const global = callee.kind === "variable" && callee.binding.kind === "global" && callee.binding;
  if (!global || global.module !== "std/ai/testing" || global.name !== "handleAI") return undefined;
  const [handler, lambda] = call.arguments;
  if (!handler || lambda?.kind !== "function") return undefined;
  const passed: Expr = { kind: "literal", value: true, type: BOOL, span };
  const body = block([{ kind: "discard", value: testAssertion(lambda.definition.body) }], passed);
  return {
    ...call,
    arguments: [handler, { ...lambda, definition: { ...lambda.definition, body } }],
  };
}

/** A failure shows both sides, under the given captions. */
export function comparisonAssertion(
  comparison: ExprOf<"binary">,
  title: string,
  captions: readonly [string, string],
): Expr {
  const { span } = comparison;
  const width = Math.max(...captions.map(({ length }) => length));
  const sides = [comparison.left, comparison.right].map((value, index) => {
    const local = newLocal("_", value.type, span);
    const use = localValue(local, span);
    const shown = [`\n  ${`${captions[index]}:`.padEnd(width + 1)} `, ...quoted(use)];
    return { statement: letStatement(local, value), use, shown };
  });
  const condition = { ...comparison, left: sides[0]!.use, right: sides[1]!.use };
  const message = [`this is false: ${title}`, ...sides.flatMap(({ shown }) => shown)];
  return block(
    sides.map(({ statement }) => statement),
    unless(condition, message),
  );
}

function quoted(value: Expr): Message {
  return expand(value.type) === STRING ? ['"', value, '"'] : [value];
}

function unless(condition: Expr, message: Message): Expr {
  const { span } = condition;
  return {
    kind: "if",
    condition,
    then: unit(span),
    else: failure(message, UNIT, span),
    type: UNIT,
    span,
  };
}
