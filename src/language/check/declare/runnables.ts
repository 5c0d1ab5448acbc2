/** Code that has no function of its own: tests, and the statements of the REPL. */
import { spanText, type Span } from "../../../support/source.js";
import type {
  Example,
  Expression,
  FunctionDeclaration,
  Statement,
  TestDeclaration,
} from "../../syntax/ast.js";
import { runningMode, testFrame, type Context, type Frame } from "../context.js";
import { comparisonAssertion, testAssertion } from "../infer/assertions.js";
import { inferLet } from "../infer/blocks.js";
import { blankGlobal, block, localValue, newLocal } from "../infer/build.js";
import { HELP } from "../messages/mismatch.js";
import type { CheckedTest } from "../module.js";
import { monomorphic } from "../solve/schemes.js";
import type { Expr, Global } from "../typed.js";
import { BOOL, UNIT, type Type } from "../types.js";

/** Makes code that has no function of its own into one of `()`, for a run to start from. */
function runnable(context: Context, name: string, frame: Frame, checkBody: () => Expr): Global {
  const { span } = frame.owner;
  const body = context.within(frame, checkBody);
  const type: Type = {
    kind: "function",
    parameters: [UNIT],
    result: body.type,
    effects: frame.effects,
  };
  const definition = {
    parameters: [newLocal("_", UNIT, span)],
    body,
    mode: runningMode(frame),
    limits: [],
  };
  return {
    ...blankGlobal(context, { text: name, span }),
    scheme: monomorphic(type),
    definition: { kind: "expression", value: { kind: "function", definition, type, span } },
  };
}

// `test` blocks and the `tests […]` of functions, each made into a function to run.

export function checkTest(context: Context, { name, body, span }: TestDeclaration): CheckedTest {
  context.isInTest = true;
  const test = asTest(context, name, span, () =>
    testAssertion(context.check(body, { type: BOOL, help: HELP.testResult })),
  );
  context.isInTest = false;
  return test;
}

export function checkExample(
  context: Context,
  owner: FunctionDeclaration,
  example: Example,
): CheckedTest {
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

function asTest(context: Context, name: string, span: Span, checkBody: () => Expr): CheckedTest {
  return { name, span, run: runnable(context, "test", testFrame(context, span), checkBody) };
}

// A statement typed into the REPL. Unlike a top-level `let`, it may have effects, and runs at once.

export interface Computation {
  /** Gives an expression's value or, for a `let`, a tuple of the values of `bound`. */
  readonly run: Global;
  /** In the module's scope already. Each needs its definition before it is used. */
  readonly bound?: readonly Global[];
}

export function checkComputation(context: Context, statement: Statement): Computation {
  const { scope } = context;
  const { span } = statement;
  const frame = testFrame(context, span);
  if (statement.kind !== "let")
    return { run: runnable(context, "input", frame, () => context.infer(statement)) };

  const bound: Global[] = [];
  const run = runnable(context, "input", frame, (): Expr => {
    const opened = scope.open();
    const binding = inferLet(context, statement);
    const locals = scope.boundSince(opened);
    for (const { name, scheme } of locals)
      bound.push({ ...blankGlobal(context, { text: name, span }), scheme });
    const elements = locals.map((local) => localValue(local, span));
    const type = { kind: "tuple", elements: elements.map((each) => each.type) } as const;
    return block([binding], { kind: "tuple", elements, type, span });
  });
  for (const global of bound) scope.values.set(global.name, global);
  return { run, bound };
}
