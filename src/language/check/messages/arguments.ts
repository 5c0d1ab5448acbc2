/** Explains arguments that don't fit: the wrong order, or the right name from the wrong module. */
import type { Diagnostic } from "../../../support/diagnostic.js";
import type { Environment } from "../environment.js";
import { showType } from "../show-type.js";
import type { Expr, Global } from "../typed.js";
import { homeOf } from "./names.js";

/** `reported` is what checking the arguments gave. The result takes its place. */
export function explainArguments(
  reported: readonly Diagnostic[],
  callee: Global,
  given: readonly Expr[],
  environment: Environment,
): readonly Diagnostic[] {
  const isMisfit = ({ code, span }: Diagnostic): boolean =>
    code === "type-mismatch" && given.some((argument) => argument.span === span);
  const misfits = reported.filter(isMisfit);
  const [first] = misfits;
  if (!first) return reported;
  const argument = given.find(({ span }) => span === first.span)!;
  const namesake = namesakeHelp(callee, argument, environment);
  // Swapping arguments of one type would change nothing.
  const misfitting = given.filter(({ span }) => misfits.some((each) => each.span === span));
  const types = new Set(misfitting.map(({ type }) => showType(type)));
  const order = types.size > 1 ? orderHelp(callee) : undefined;
  const help = namesake ?? order;
  return help
    ? reported.map((each) => (misfits.includes(each) ? { ...each, help } : each))
    : reported;
}

function namesakeHelp(
  { name, module }: Global,
  argument: Expr,
  environment: Environment,
): string | undefined {
  const home = homeOf(argument.type)?.module;
  if (!module.startsWith("std/") || home === module) return undefined;
  if (!environment.findExports(name).some((found) => found.module === home)) return undefined;
  return (
    `this \`${name}\` is from \`${module}\`, and \`${home}\` has its own. ` +
    `To use both, write \`import ${home} as M\` and \`M.${name}(…)\``
  );
}

function orderHelp({ name, parameters }: Global): string | undefined {
  if (parameters.length === 0) return undefined;
  const names = parameters.map((parameter) => parameter.name);
  return `check the order of the arguments: \`${name}(${names.join(", ")})\``;
}
