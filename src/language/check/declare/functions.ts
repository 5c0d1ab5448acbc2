/** Named functions: their signatures, which are read first, and their bodies. */
import type { Span } from "../../../support/source.js";
import type { Expression, FunctionDeclaration } from "../../syntax/ast.js";
import { defaultMode, modeOf, ownerOf, runningMode, type Context, type Frame } from "../context.js";
import { contractAssertion } from "../infer/assertions.js";
import { block, newLocal } from "../infer/build.js";
import {
  bindParameters,
  parameterName,
  parameterTypes,
  resultExpectation,
} from "../infer/functions.js";
import { externInScript, pureWithEffects } from "../messages/declarations.js";
import { monomorphic } from "../solve/schemes.js";
import type { Solver } from "../solve/solver.js";
import { Trait } from "../solve/traits.js";
import { expand, partsOf } from "../type-structure.js";
import type {
  Contract,
  EffectLimit,
  Expr,
  GlobalDefinition,
  Local,
  Scheme,
  TypedStatement,
} from "../typed.js";
import { BOOL, effectsOf, PURE } from "../types.js";
import type { EffectSet, EffectVariable, FunctionType, Type } from "../types.js";
import { resolveType } from "./annotations.js";
import { resolveDeclaredRow } from "./effect-rows.js";
import { distinctParameters } from "./type-declarations.js";
import { TypeVariables } from "./type-variables.js";

export interface Signature {
  readonly type: FunctionType;
  readonly variables: TypeVariables;
  readonly limits: readonly EffectLimit[];
  /** Every type in it is written, so that it is generic even in its own body. */
  readonly isComplete: boolean;
  /** By position, the effects that each parameter without a type has if it is a callback. */
  readonly untyped: readonly (EffectVariable | undefined)[];
}

const MESSAGE_PART_COST = 8;

const WRITTEN_AS_JSON = Trait.Reified | Trait.Schema;
const READ_FROM_JSON = WRITTEN_AS_JSON | Trait.Determined;

/** What externs ask of their first type parameter. Other code shows that by what it does. */
const EXTERN_TRAITS: ReadonlyMap<string, number> = new Map([
  ["std/prelude.show", Trait.Reified],
  ["std/map.insert", Trait.Equatable],
  ["std/json.toJson", WRITTEN_AS_JSON],
  ["std/json.fromJson", READ_FROM_JSON],
  ["std/json.schemaOf", READ_FROM_JSON],
  ["std/prompt.tagged", WRITTEN_AS_JSON],
  ["std/ai/tools.outcomeOf", WRITTEN_AS_JSON],
]);

export function readSignature(context: Context, declaration: FunctionDeclaration): Signature {
  const { solver } = context;
  const variables = new TypeVariables(
    solver,
    "generic",
    distinctParameters(context, declaration.typeParameters),
  );
  const parameters = parameterTypes(context, declaration.parameters, variables);
  const untyped = declaration.parameters.map((parameter) =>
    parameter.type ? undefined : variables.unwrittenEffects(parameterName(parameter)),
  );
  const unwritten = variables.anonymous.filter((variable) => variable.kind === "rigid-effects");
  let isComplete = declaration.parameters.every(({ type }) => type);
  const incomplete = (): void => {
    isComplete = false;
  };
  if (!declaration.result) incomplete();
  const position = { variables, infers: declaration.body && incomplete };
  const result = declaration.result
    ? resolveType(context, declaration.result, position)
    : solver.fresh();
  const { effects, limits } = resolveDeclaredRow(context, declaration.effects, variables);
  if (declaration.pure && effects.effects.length > 0) context.error(pureWithEffects(declaration));
  // What a function argument does is charged to whoever passes it.
  const charged: EffectSet = {
    effects: effects.effects,
    variables: [...effects.variables, ...unwritten],
  };
  return {
    type: { kind: "function", parameters, result, effects: charged },
    variables,
    limits,
    isComplete,
    untyped,
  };
}

/** The scheme that uses see while the function's own group is being checked. */
export function declaredScheme({ type, variables, isComplete }: Signature): Scheme {
  const scheme = isComplete
    ? { type, variables: variables.all(), inclusions: [] }
    : monomorphic(type);
  return { ...scheme, takesCallersMode: modesIn(type).includes("callers") };
}

function modesIn(type: Type): Frame["mode"][] {
  return [...partsOf(type)].flatMap((part) => ("effects" in part && modeOf(part.effects)) || []);
}

export function checkFunction(
  context: Context,
  declaration: FunctionDeclaration,
  signature: Signature,
): GlobalDefinition {
  if (!declaration.body) return checkExtern(context, declaration, signature);
  const { name, body: written, span } = declaration;
  const { type, variables, limits } = signature;
  const declaredMode = modeOf(type.effects);
  const kind = declaration.pure ? "pure-function" : "function";
  const owner = ownerOf(kind, `\`${name.text}\``, name.span, declaration.effects);
  const frame: Frame = {
    owner: { ...owner, returnsFunction: declaration.result?.kind === "function" },
    effects: type.effects,
    result: resultExpectation(type.result, declaration.result),
    variables,
    // A function that only builds a lambda says the lambda's mode in its result type.
    mode: declaredMode ?? modesIn(expand(type.result))[0] ?? defaultMode(context),
    declaresMode: declaredMode !== undefined,
    mentionsModelCall: false,
  };
  return context.within(frame, () => {
    const { parameters, unpacking } = bindParameters(
      context,
      declaration.parameters,
      type.parameters,
      name.span,
    );
    const body = block(unpacking, context.check(written, frame.result!));
    const contract = checkContract(context, declaration, type, parameters, unpacking);
    const definition = {
      name: name.text,
      parameters,
      body,
      mode: runningMode(frame),
      limits,
      contract,
    };
    return { kind: "expression", value: { kind: "function", definition, type, span } };
  });
}

function checkContract(
  context: Context,
  { name, requires, ensures }: FunctionDeclaration,
  type: FunctionType,
  parameters: readonly Local[],
  unpacking: readonly TypedStatement[],
): Contract | undefined {
  if (requires.length + ensures.length === 0) return undefined;
  const result = newLocal("result", type.result, name.span);
  const checkClause = (
    keyword: string,
    conditions: readonly Expression[],
    extra: Local[],
  ): Expr[] => {
    const title = `\`${keyword}\` of \`${name.text}\``;
    const owner = ownerOf("contract", title, name.span);
    return context.within({ ...context.frame, owner, effects: PURE, result: undefined }, () => {
      for (const local of extra) context.scope.bind(local);
      return conditions.map((written) => {
        // The message of each shows every parameter.
        context.solver.fuel.spend(MESSAGE_PART_COST * parameters.length);
        const condition = context.check(written, { type: BOOL });
        return block(unpacking, contractAssertion(condition, title, [...parameters, ...extra]));
      });
    });
  };
  return {
    requires: checkClause("requires", requires, []),
    ensures: checkClause("ensures", ensures, [result]),
    result,
  };
}

function checkExtern(
  context: Context,
  { name, effects }: FunctionDeclaration,
  { type, variables }: Signature,
): GlobalDefinition {
  const { id, origin } = context.environment;
  const key = `${id}.${name.text}`;
  if (origin === "script") context.error(externInScript(name));
  const typeVariables = variables.all().filter((variable) => variable.kind === "variable");
  if (origin !== "standard") {
    // Values cross to the host as plain data, converted by their type.
    for (const variable of typeVariables) context.mark(variable, Trait.Reified | Trait.Data);
    return { kind: "operation", key, type };
  }
  if (typeVariables[0]) context.mark(typeVariables[0], EXTERN_TRAITS.get(key) ?? 0);
  // A row, even `! {}`, asks for the runtime rather than a native.
  return { kind: effects ? "operation" : "native", key, type };
}

// A parameter without a written type that turns out to be called is as effect-polymorphic as one
// whose function type is written. Each has a variable for that in its signature from the start,
// since a recursive call needs it before the body has shown whether it is used.

/** The signature's type and variables, once its body is checked. */
export function settleUntypedCallbacks(
  solver: Solver,
  { type, variables, untyped }: Signature,
  span: Span,
): Pick<Scheme, "type" | "variables"> {
  const unused = new Set<Scheme["variables"][number]>();
  const parameters = type.parameters.map((parameter, index) => {
    const variable = untyped[index];
    if (!variable) return parameter;
    const callback = expand(parameter);
    if (callback.kind !== "function" || !solver.effects.reaches(callback.effects, type.effects)) {
      unused.add(variable);
      return parameter;
    }
    const effects = effectsOf(variable);
    solver.effects.include(effects, callback.effects, { kind: "value", span });
    return { ...callback, effects };
  });
  const charged = type.effects.variables.filter((variable) => !unused.has(variable));
  return {
    type: { ...type, parameters, effects: { ...type.effects, variables: charged } },
    variables: variables.all().filter((variable) => !unused.has(variable)),
  };
}
