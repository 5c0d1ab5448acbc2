/** `test` blocks and the `tests […]` of functions, each made into a function to run. */
import type {
  Example,
  Expression,
  FunctionDeclaration,
  TestDeclaration,
} from "../../syntax/ast.js";
import { spanText, type Span } from "../../../support/source.js";
import type { Context } from "../context.js";
import { comparisonAssertion, testAssertion } from "../infer/assertions.js";
import { testFrame } from "../infer/frames.js";
import type { Expr, Test } from "../typed.js";
import { BOOL } from "../types.js";
import { runnable } from "./runnable.js";
import { HELP } from "../messages/mismatch.js";

export function checkTest(context: Context, { name, body, span }: TestDeclaration): Test {
  context.isInTest = true;
  const test = asTest(context, name, span, () =>
    testAssertion(context.check(body, { type: BOOL, help: HELP.testResult })),
  );
  context.isInTest = false;
  return test;
}

export function checkExample(context: Context, owner: FunctionDeclaration, example: Example): Test {
  const { input, expected, span } = example;
  const isSpread = input.kind === "tuple" && owner.parameters.length !== 1;
  const callArguments = isSpread ? input.elements : [input];
  const callee: Expression = { kind: "name", text: owner.name.text, span: input.span };
  const call: Expression = { kind: "call", callee, arguments: callArguments, span: input.span };
  const written = callArguments.map((argument) => spanText(argument.span)).join(", ");
  const name = `${callee.text}(${written}) == ${spanText(expected.span)}`.replace(/\s*\n\s*/g, " ");
  return asTest(context, name, span, () => {
    const comparison = context.infer({
      kind: "binary",
      operator: "==",
      operatorSpan: span,
      left: call,
      right: expected,
      span,
    });
    return comparison.kind === "binary"
      ? comparisonAssertion(comparison, name, ["got", "expected"])
      : comparison;
  });
}

function asTest(context: Context, name: string, span: Span, checkBody: () => Expr): Test {
  return { name, span, run: runnable(context, "test", testFrame(context, span), checkBody) };
}
