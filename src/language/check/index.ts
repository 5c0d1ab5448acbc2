/**
 * The checker: names, types, effects and coverage.
 *
 * `declare/` reads a module's top level, `infer/` walks expressions and builds the checked tree,
 * `solve/` holds the algebra of types and effects, and `messages/` words every mistake.
 */
import type { Diagnostic } from "../../support/diagnostic.js";
import { isStackOverflow } from "../../support/fault.js";
import type { Span } from "../../support/source.js";
import type { Module, Statement } from "../syntax/ast.js";
import { Context, MAX_DIAGNOSTICS, TooManyErrors } from "./context.js";
import { declareImports, declarePrelude } from "./declare/imports.js";
import { TopLevel } from "./declare/namespace.js";
import { checkComputation, checkExample, checkTest } from "./declare/runnables.js";
import type { Computation } from "./declare/runnables.js";
import { checkValues } from "./declare/values.js";
import { finishModule } from "./finish.js";
import { inferExpression } from "./infer/expressions.js";
import { tooManyErrors, typesTooLarge } from "./messages/declarations.js";
import type { Mistake } from "./messages/mismatch.js";
import type { CheckedModule, CheckedTest, ModuleEnvironment } from "./module.js";
import { fuelFor, OutOfFuel, usingFuel } from "./solve/fuel.js";
import { Solver } from "./solve/solver.js";

export interface CheckResult {
  /** It may be run only if there are no errors. Absent if checking had to stop. */
  readonly module?: CheckedModule;
  /** For the `statement` that was given. */
  readonly computation?: Computation;
  readonly diagnostics: Diagnostic[];
}

/** `statement` is an input of the REPL, checked after the module's declarations. */
export function checkModule(
  syntax: Module,
  environment: ModuleEnvironment,
  statement?: Statement,
): CheckResult {
  const solver = new Solver(
    environment.fuel ?? fuelFor(syntax.span.source.text.length),
    new Set(environment.earlier?.defaultedFields),
  );
  const context = new Context(environment, solver, inferExpression);
  let checked: Omit<CheckResult, "diagnostics"> = {};
  try {
    checked = usingFuel(solver.fuel, () => checkDeclarations(context, syntax, statement));
  } catch (error) {
    const span = context.checking ?? { ...syntax.span, end: syntax.span.start };
    context.diagnostics.push({ severity: "error", ...reasonForStopping(error, span) });
  }
  const diagnostics = context.diagnostics.sort((a, b) => a.span.start - b.span.start);
  return { ...checked, diagnostics };
}

function reasonForStopping(error: unknown, span: Span): Mistake {
  if (error instanceof TooManyErrors) return tooManyErrors(MAX_DIAGNOSTICS, error.next);
  // A type can be far deeper than the code that gives it, and so overflow the stack.
  if (!(error instanceof OutOfFuel || isStackOverflow(error))) throw error;
  return typesTooLarge(span);
}

function checkDeclarations(
  context: Context,
  syntax: Module,
  statement?: Statement,
): Omit<CheckResult, "diagnostics"> {
  const { scope, environment, solver } = context;
  declarePrelude(context);
  if (environment.earlier) scope.inherit(environment.earlier.scope);
  const namespace = new TopLevel(context, declareImports(context, syntax.imports));
  namespace.declare(syntax.declarations);
  checkValues(context, namespace.values);

  const owners = new Set(namespace.values.map(({ declaration }) => declaration));
  const tests = syntax.declarations.flatMap((declaration): CheckedTest[] => {
    context.checking = declaration.span;
    if (declaration.kind === "test") return [checkTest(context, declaration)];
    if (declaration.kind !== "function" || !owners.has(declaration)) return [];
    return declaration.examples.map((example) => checkExample(context, declaration, example));
  });

  const computation = statement && checkComputation(context, statement);

  const { globals, types, exports } = namespace;
  finishModule(context, [...globals.values(), ...(computation?.bound ?? [])]);
  const { defaultedFields } = solver;
  return {
    module: { id: environment.id, globals, types, exports, tests, defaultedFields, scope },
    computation,
  };
}
