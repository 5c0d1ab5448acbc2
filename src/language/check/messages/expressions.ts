/** Mistakes in expressions and patterns. */
import type { Diagnostic } from "../../../support/diagnostic.js";
import { spanText, type Span } from "../../../support/source.js";
import { count, didYouMean, listNames } from "../../../support/words.js";
import type { Expression, ExpressionOf, Name, TypeExpression } from "../../syntax/ast.js";
import { RESULT } from "../builtin-types.js";
import type { ModuleEnvironment } from "../module.js";
import { showType } from "../show-type.js";
import type { Instance } from "../solve/schemes.js";
import type { TraitMismatch } from "../solve/traits.js";
import { expand, recordShape, wrapperOf } from "../type-structure.js";
import type { Expr, Global } from "../typed.js";
import { BOOL, FLOAT, INT, named, STRING } from "../types.js";
import type { Constructor, EffectOwner, FunctionType, Type, VariantDefinition } from "../types.js";
import { conversionHelp, describeFields, describeTrait } from "./mismatch.js";
import type { Expectation, Mistake } from "./mismatch.js";
import { homeOf, methodHelp, type MethodUse } from "./names.js";

export function strayPlaceholder(span: Span): Mistake {
  const message = "`_` is not a value here";
  const note = "it marks an argument only in a call right after `|>`.";
  const help = "to leave an argument open, write a lambda: `\\x. f(a, x)`";
  return { code: "placeholder", message, span, note, help };
}

export function letrecOfValue(span: Span): Mistake {
  const message = "`letrec` gives a name to a function, so that it can call itself";
  const help = "write `letrec name = \\x. …`, or use `let`";
  return { code: "letrec", message, span, help };
}

export function unusedResult(span: Span): Mistake {
  const message = "this `Result` is ignored, and it may be an `Err`";
  const help = "handle it with `match` or `?`, or write `let _ = …` to ignore it";
  return { code: "unused-result", message, span, help };
}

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

/** Gives nothing if the statement may well be meant. `next` is the one that follows. */
export function unusedValue(value: Expr, span: Span, next: Span): Mistake | undefined {
  const help = unusedValueHelp(value, span, next);
  return help
    ? { code: "unused-value", message: "this value is never used", span, help }
    : undefined;
}

function unusedValueHelp(value: Expr, span: Span, next: Span): string | undefined {
  const { text } = span.source;
  const isBeforeMinus = text[next.start] === "-" && text[span.end] !== ";";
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

export function unreachableArm(span: Span): Mistake {
  const message = "this arm is never reached: the arms before it match all that it does";
  return { code: "unreachable-arm", message, span };
}

export function missingArms(match: ExpressionOf<"match">, missing: readonly string[]): Mistake {
  const needsWildcard = missing[0] === "_";
  return {
    code: "missing-case",
    message: `this \`match\` has no arm for ${needsWildcard ? "all other values" : listNames(missing)}`,
    span: { ...match.span, end: match.subject.span.end },
    note: match.arms.some(({ guard }) => guard)
      ? "an arm with a guard may not match, so it covers no case."
      : undefined,
    help: `add \`${missing[0]} => …\`${needsWildcard ? " as the last arm" : ", or end with `_ => …`"}`,
  };
}

export function refutablePattern(span: Span, missing: readonly string[]): Mistake {
  const message = `this pattern doesn't match ${missing[0] === "_" ? "every value" : listNames(missing, "or")}`;
  const help = "use `match`, with an arm for each case";
  return { code: "missing-case", message, span, help };
}

export function boundTwice(text: string, span: Span, first: Span): Mistake {
  const message = `\`${text}\` is bound twice`;
  const related = [{ span: first, message: "first bound here" }];
  const help = "give them different names";
  return { code: "duplicate-definition", message, span, related, help };
}

export function notAConstructor(name: Name): Mistake {
  const message = `\`${name.text}\` is not a constructor`;
  const help = `to compare with a value, use a guard: \`x if x == ${name.text}\``;
  return { code: "pattern", message, span: name.span, help };
}

export function wrongFieldCount({ name, fields }: Constructor, given: number, span: Span): Mistake {
  const example =
    fields.length > 0 ? `(${fields.map((field) => field.name ?? "_").join(", ")})` : "";
  const message = `\`${name}\` has ${count(fields.length, "field")}, but this pattern has ${given}`;
  const help = `write \`${name}${example}\``;
  return { code: "pattern", message, span, help };
}

export function patternMismatch(matched: Type, subject: Type, span: Span): Mistake {
  const message = `this pattern matches \`${showType(matched)}\`, but the value is \`${showType(subject)}\``;
  return { code: "type-mismatch", message, span };
}

export function notAFunction(callee: Expr): Mistake {
  return {
    code: "not-a-function",
    message: `this is \`${showType(callee.type)}\`, not a function`,
    span: callee.span,
    related:
      callee.kind === "variable" ? [{ span: callee.binding.span, message: "defined here" }] : [],
  };
}

export function wrongArgumentCount(
  call: ExpressionOf<"call">,
  name: string | undefined,
  callee: Expr,
  type: FunctionType,
  wanted: number,
): Mistake {
  const given = call.arguments.length;
  const title = name === undefined ? "this function" : `\`${name}\``;
  const message = `${title} takes ${count(wanted, "argument")}, but is given ${given}`;
  const note = `its type is \`${showType(type)}\`.`;
  const help = arityHelp(name ?? "f", callee, type, given);
  return { code: "argument-count", message, span: call.span, note, help };
}

function arityHelp(
  name: string,
  callee: Expr,
  type: FunctionType,
  given: number,
): string | undefined {
  if (given > type.parameters.length && expand(type.result).kind === "function") {
    return `it takes its arguments one at a time: \`${name}(a)(b)\``;
  }
  const isDeclared = callee.kind === "variable" && callee.binding.kind === "global";
  const names = isDeclared ? callee.binding.parameters.map((parameter) => parameter.name) : [];
  return names.length > 0 ? `call it as \`${name}(${names.join(", ")})\`` : undefined;
}

export function unfitOperand(operator: string, operand: Expr, mismatch: TraitMismatch): Mistake {
  const opening = `\`${operator}\` needs $1, but this is `;
  const message = describeTrait(mismatch).message.replace(/^expected (.*), found /, opening);
  const help = operatorHelp(operator, expand(operand.type));
  return { code: "operator-type", message, span: operand.span, help };
}

function operatorHelp(operator: string, type: Type): string | undefined {
  if (operator === "+" && type === STRING) return 'join strings with `++`, or write `"${a}${b}"`';
  if (operator === "+" && type.kind === "list") return "join lists with `++`";
  if (operator === "*" && type === STRING) return "use `repeat(s, n)` from `std/string`";
  if (type.kind === "function") return "it is a function: call it with `(…)`";
  if (type === BOOL && /^[<>]/.test(operator))
    return "to compare three values, write `a < b && b < c`";
  if (operator === "++") return 'to put a value into text, write `"… ${value}"` or `show(value)`';
  return type.kind === "named" ? conversionHelp(type, INT) : undefined;
}

export function unlikeOperands(operator: string, left: Expr, right: Expr, span: Span): Mistake {
  const [leftType, rightType] = [left.type, right.type];
  const mixesNumbers = [INT, FLOAT].every(
    (type) => type === expand(leftType) || type === expand(rightType),
  );
  return {
    code: "operator-type",
    message: `\`${operator}\` needs two values of one type, but is given \`${showType(leftType)}\` and \`${showType(rightType)}\``,
    span,
    related: [left, right].map((side) => ({
      span: side.span,
      message: `\`${showType(side.type)}\``,
    })),
    help: mixesNumbers
      ? "numbers are never converted silently: use `intToFloat(…)` or `floatToInt(…)`"
      : conversionHelp(rightType, leftType),
  };
}

export function nothingToTry(operand: Expr): Mistake {
  const message = `\`?\` needs a \`Result\` or an \`Option\`, but this is \`${showType(operand.type)}\``;
  return { code: "try", message, span: operand.span, help: "remove the `?`" };
}

export function tryWithoutReturn(owner: EffectOwner, span: Span): Mistake {
  return { code: "try", message: `\`?\` can't return from ${owner.title}`, span };
}

export function tryReturnsOther(
  wrapper: VariantDefinition,
  failed: readonly Type[],
  owner: EffectOwner,
  result: Expectation,
  span: Span,
): Mistake {
  const what = wrapper === RESULT ? `an \`Err\` of \`${showType(failed[0]!)}\`` : "`None`";
  const message = `\`?\` may return ${what}, but ${owner.title} returns \`${showType(result.type)}\``;
  const related = result.because && [result.because];
  const help = tryHelp(wrapper, result.type, failed);
  return { code: "try", message, span, related, help };
}

function tryHelp(wrapper: VariantDefinition, result: Type, failed: readonly Type[]): string {
  if (wrapper === RESULT && wrapperOf(result) === RESULT) {
    return "convert the error first, with `mapErr(f, …)` from `std/result`";
  }
  if (wrapperOf(result)) return "use `match` to handle both cases";
  return `use \`match\`, or change the result type to \`${showType(named(wrapper, result, ...failed))}\``;
}

export function strayField(
  stray: Name,
  given: readonly string[],
  wanted: readonly string[],
  expected: Expectation,
): Mistake {
  const absent = wanted.filter((name) => !given.includes(name));
  const extra = given.filter((name) => !wanted.includes(name));
  const { message } = describeFields([], extra, showType(expected.type));
  const related = expected.because && [expected.because];
  const help = didYouMean(stray.text, absent) ?? `its fields are ${listNames(wanted) || "none"}`;
  return { code: "unknown-field", message, span: stray.span, related, help };
}

export function fieldGivenTwice(text: string, span: Span, first: Span): Mistake {
  const message = `the field \`${text}\` is given twice`;
  const related = [{ span: first, message: "first given here" }];
  return { code: "duplicate-field", message, span, related };
}

/** `calledWith` has the arguments when the field is called, as a method would be. */
export function noSuchField(
  record: Pick<Expr, "type" | "span">,
  name: Name,
  environment: ModuleEnvironment,
  calledWith?: readonly Expression[],
): Mistake {
  const type = expand(record.type);
  const shown = showType(record.type);
  const base = { code: "unknown-field", span: name.span };
  if (type.kind === "record") {
    const names = [...recordShape(type).fields.keys()];
    const help = didYouMean(name.text, names) ?? `its fields are ${listNames(names) || "none"}`;
    return { ...base, message: `\`${shown}\` has no field \`${name.text}\``, help };
  }
  const use: MethodUse = {
    method: name.text,
    receiver: abridged(record.span),
    home: homeOf(type),
    arguments: calledWith?.map(({ span }) => abridged(span)) ?? [],
  };
  const isFunctionName = calledWith ?? ["length", "size", "len"].includes(name.text);
  return {
    ...base,
    message: `\`${shown}\` has no ${calledWith ? "method" : "field"} \`${name.text}\``,
    note: calledWith
      ? "there are no methods; `x |> f |> g(a, _)` chains functions."
      : "only records have fields.",
    help: isFunctionName ? methodHelp(use, environment) : takeApartHelp(type),
  };
}

function takeApartHelp(type: Type): string | undefined {
  if (type.kind === "tuple") return "take a tuple apart with `let (a, b) = …`";
  if (type.kind === "named") return "take the value apart with `match`";
  return type.kind === "function" ? "call the function first: `f(…).field`" : undefined;
}

const MAX_QUOTED_LENGTH = 40;

function abridged(span: Span): string {
  const code = spanText(span);
  return code.length > MAX_QUOTED_LENGTH || code.includes("\n") ? "…" : code;
}

export function toolAsValue(span: Span): Mistake {
  const message = "`tool` can only be called, on the name of a function";
  const help = "write `[tool(first), tool(second)]`";
  return { code: "tool", message, span, help };
}

export function typeArgumentsOfExpression(span: Span): Mistake {
  const message = "only a name can take type arguments";
  const help = "to get an element of a list, use `nth(xs, i)` from `std/list`";
  return { code: "type-arguments", message, span, help };
}

export function surplusTypeArguments(
  name: string,
  wanted: number,
  written: readonly TypeExpression[],
): Mistake {
  return {
    code: "type-arguments",
    message: `\`${name}\` takes ${count(wanted, "type argument")}, but is given ${written.length}`,
    span: written[wanted]!.span,
    help:
      wanted === 0
        ? `to get an element of a list, use \`nth(${name}, i)\` from \`std/list\``
        : undefined,
  };
}

export function toolOfNoFunction(span: Span): Mistake {
  const message = "`tool` takes the name of a function that is declared with `func`";
  const help =
    "the model is told the function's name, parameter names and doc comments, so declare it at the top level";
  return { code: "tool", message, span, help };
}

export function toolOfGenericFunction(name: string, span: Span): Mistake {
  const message = `the parameters of \`${name}\` have no one type to tell the model`;
  const help =
    "call it from a function whose parameters have their types written out, with no type variable";
  return { code: "tool", message, span, help };
}

export function toolOfUnnamedParameter(name: string, span: Span): Mistake {
  const message = `a parameter of \`${name}\` has no name to tell the model`;
  const help = "call it from a function whose parameters all have names";
  return { code: "tool", message, span, help };
}

export function missingField(name: string, span: Span): Mistake {
  const message = `this record has no field \`${name}\`, but it is used as if it had`;
  const help = `add \`${name}: …\`, or give the record a type in which that field has a default`;
  return { code: "missing-field", message, span, help };
}

export function undeterminedType(instance: Instance, shown: string): Mistake {
  const message = `nothing says which type \`${instance.name}\` is to read here`;
  const note = `all that is known of it is \`${shown}\`.`;
  const help = "write the type out, as in `extract[Invoice](text)`, or give the result a type";
  return { code: "undetermined-type", message, span: instance.span, note, help };
}

/**
 * Explains arguments that don't fit: the wrong order, or the right name from the wrong module.
 * `reported` is what checking the arguments gave. The result takes its place.
 */
export function explainArguments(
  reported: readonly Diagnostic[],
  callee: Global,
  given: readonly Expr[],
  environment: ModuleEnvironment,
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
  environment: ModuleEnvironment,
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
