/**
 * `tool(f)`. It stands for a call of the private `toolFrom` of `std/ai/tools`, given the name and
 * doc comment of `f`, and a lambda that takes the parameters of `f` as one record.
 */
import type { Expression, ExpressionOf } from "../../syntax/ast.js";
import { placeholder, type Context } from "../context.js";
import {
  toolOfGenericFunction,
  toolOfNoFunction,
  toolOfUnnamedParameter,
} from "../messages/expressions.js";
import { BECAUSE, type Mistake } from "../messages/mismatch.js";
import type { CheckedModule } from "../module.js";
import { expand, partsOf } from "../type-structure.js";
import type { Expr, Global } from "../typed.js";
import { UNIT, type DeclaredField, type FunctionType, type Type } from "../types.js";
import { localValue, newLocal, text, unit } from "./build.js";
import { asName, inferName, isToolMaker, useBinding } from "./names.js";

/** Each use of `tool` builds code and a type for every parameter. */
const PARAMETER_COST = 8;

/** `std/ai/tools`, if `callee` names its `tool`. */
export function toolModuleOf(context: Context, callee: Expression): CheckedModule | undefined {
  const { scope } = context;
  const name = asName(context, callee);
  if (!name) return undefined;
  const value = name.qualifier
    ? scope.modules.get(name.qualifier.text)?.exports.values.get(name.text)
    : scope.lookUp(name.text)[0];
  return isToolMaker(value) ? scope.imported.get(value.module) : undefined;
}

export function inferTool(
  context: Context,
  call: ExpressionOf<"call">,
  tools: CheckedModule,
): Expr {
  const { span } = call;
  const named = namedFunction(context, call);
  if (!named) return placeholder(span);
  const { global, use, type } = named;
  context.solver.fuel.spend(PARAMETER_COST * global.parameters.length);
  const adapter = takingRecord(global, use, type);

  const maker = useBinding(context, tools.globals.get("toolFrom")!, span);
  const { parameters, result } = expand(maker.type) as FunctionType;
  const because = { span: global.span, message: BECAUSE.toolTypes };
  if (!context.expect(adapter.type, { type: parameters.at(-1)!, because }, use.span))
    return placeholder(span);
  const description = text(global.doc ?? "", span);
  return {
    kind: "call",
    callee: maker,
    arguments: [text(global.name, span), description, adapter],
    type: result,
    span,
  };
}

function namedFunction(
  context: Context,
  call: ExpressionOf<"call">,
): { global: Global; use: Expr; type: FunctionType } | undefined {
  const refuse = (mistake: Mistake): undefined => void context.error(mistake);
  const [argument, surplus] = call.arguments;
  const use =
    argument && !surplus && asName(context, argument) ? inferName(context, argument) : undefined;
  const type = use && expand(use.type);
  if (type?.kind === "unknown") return undefined;

  const global =
    use?.kind === "variable" && use.binding.kind === "global" ? use.binding : undefined;
  const takesUnit =
    type?.kind === "function" &&
    type.parameters.length === 1 &&
    expand(type.parameters[0]!) === UNIT;
  if (
    !use ||
    !global ||
    type?.kind !== "function" ||
    (global.parameters.length === 0 && !takesUnit)
  ) {
    return refuse(toolOfNoFunction(call.span));
  }
  if (type.parameters.some((each) => [...partsOf(each)].some(({ kind }) => kind === "variable"))) {
    return refuse(toolOfGenericFunction(global.name, call.span));
  }
  if (!takesUnit && global.parameters.some(({ name }) => name === "_")) {
    return refuse(toolOfUnnamedParameter(global.name, call.span));
  }
  return { global: takesUnit ? { ...global, parameters: [] } : global, use, type };
}

/** `\arguments. f(arguments.a, arguments.b)` */
function takingRecord({ name, parameters }: Global, callee: Expr, type: FunctionType): Expr {
  const { span } = callee;
  const fields = new Map(
    parameters.map((parameter, index) => [parameter.name, type.parameters[index]!]),
  );
  const declared = new Map<string, DeclaredField>(
    parameters.map((each) => [each.name, { doc: each.doc }]),
  );
  const recordType: Type = { kind: "record", fields, rest: { kind: "closed", declared } };
  const record = newLocal("arguments", recordType, span);
  const values = [...fields].map(([field, fieldType]): Expr => ({
    kind: "field",
    record: localValue(record, span),
    name: field,
    type: fieldType,
    span,
  }));
  const body: Expr = {
    kind: "call",
    callee,
    arguments: values.length > 0 ? values : [unit(span)],
    type: type.result,
    span,
  };
  const definition = { name, parameters: [record], body, limits: [] };
  return { kind: "function", definition, type: { ...type, parameters: [recordType] }, span };
}
