/** Turns a written type into a `Type`. */
import { nearestName } from "../../../support/words.js";
import type {
  Expression,
  FieldDeclaration,
  Name,
  QualifiedName,
  TypeExpression,
  TypeExpressionOf,
} from "../../syntax/ast.js";
import { constantFrame, placeholder, type Context } from "../context.js";
import {
  defaultInOpenRecord,
  defaultNotConstant,
  effectsAsType,
  effectVariableAsType,
  fieldListedTwice,
  typeAsEffects,
  wrongTypeArgumentCount,
} from "../messages/declarations.js";
import { BECAUSE } from "../messages/mismatch.js";
import { typeHabitHelp, unknownType } from "../messages/names.js";
import type { Expr } from "../typed.js";
import {
  BOOL,
  BYTES,
  CLOSED,
  effectsOf,
  FLOAT,
  INT,
  listOf,
  PURE,
  STRING,
  UNIT,
  UNKNOWN,
  type Constant,
  type DeclaredField,
  type EffectSet,
  type Type,
  type TypeDefinition,
} from "../types.js";
import { isVariableName, resolveRow } from "./effect-rows.js";
import { exportedType } from "./imports.js";
import type { TypeVariables } from "./type-variables.js";

export const PRIMITIVES: ReadonlyMap<string, Type> = new Map(
  [INT, FLOAT, STRING, BOOL, BYTES, UNIT].map((type) => [type.name, type]),
);

export interface TypePosition {
  readonly variables: TypeVariables;
  /** The parameter that this is the type of. A function in it without a `!` may have any effects. */
  readonly parameter?: string;
  /** Set in a function's result, whose body decides what is left unwritten; called when it must. */
  readonly infers?: () => void;
  /** Makes sure that an alias has been read before it is used. */
  readonly prepare?: (definition: TypeDefinition) => void;
}

export function resolveType(
  context: Context,
  written: TypeExpression,
  position: TypePosition,
): Type {
  const inner = (type: TypeExpression): Type => resolveType(context, type, position);
  switch (written.kind) {
    case "name":
      return resolveName(context, written, position);
    case "list":
      return listOf(inner(written.element));
    case "tuple":
      if (written.elements.length === 0) return UNIT;
      return { kind: "tuple", elements: written.elements.map(inner) };
    case "record":
      return resolveRecord(context, written, position);
    case "function":
      return resolveFunction(context, written, position);
    case "effects":
      context.error(effectsAsType(written.span));
      return UNKNOWN;
    case "error":
      return UNKNOWN;
  }
}

function resolveFunction(
  context: Context,
  written: TypeExpressionOf<"function">,
  position: TypePosition,
): Type {
  const { variables, parameter } = position;
  const inputs = { ...position, parameter: undefined };
  const parameters = written.parameters.map((type) => resolveType(context, type, inputs));
  const result = resolveType(context, written.result, position);
  let effects = PURE;
  if (written.effects) effects = resolveRow(context, written.effects, variables);
  else if (parameter !== undefined) effects = effectsOf(variables.unwrittenEffects(parameter));
  return {
    kind: "function",
    parameters: parameters.length > 0 ? parameters : [UNIT],
    result,
    effects,
  };
}

function resolveRecord(
  context: Context,
  written: TypeExpressionOf<"record">,
  position: TypePosition,
): Type {
  const fields = new Map<string, Type>();
  const declared = new Map<string, DeclaredField>();
  for (const field of written.fields) {
    const { text } = field.name;
    if (fields.has(text)) {
      context.error(fieldListedTwice(field.name));
      continue;
    }
    const type = resolveType(context, field.type, position);
    fields.set(text, type);
    if (field.default && written.rest) {
      context.error(defaultInOpenRecord(field.default.span));
    } else if (field.default) {
      declared.set(text, declareDefault(context, field, field.default, type));
    } else if (field.doc !== undefined) {
      declared.set(text, { doc: field.doc });
    }
  }
  if (written.rest === "open") return { kind: "record", fields, rest: openRest(context, position) };
  if (written.rest)
    return { kind: "record", fields, rest: resolveRest(context, written.rest, position) };
  return {
    kind: "record",
    fields,
    rest: declared.size > 0 ? { kind: "closed", declared } : CLOSED,
  };
}

function openRest({ solver }: Context, { variables, infers }: TypePosition): Type {
  infers?.();
  return infers ? solver.fresh() : variables.openRest();
}

/** For `Tool` in place of `Tool[! {IO}]`. In a type declaration that means pure. */
function omittedEffects(
  { solver }: Context,
  { variables, parameter, infers }: TypePosition,
): EffectSet {
  if (parameter !== undefined) return effectsOf(variables.unwrittenEffects(parameter));
  infers?.();
  return infers || variables.policy === "inferred" ? solver.freshEffects() : PURE;
}

function resolveRest(context: Context, name: Name, { variables }: TypePosition): Type {
  const isUndeclared = variables.policy === "refused" && !variables.has(name.text);
  return isUndeclared ? variables.openRest() : resolveVariable(context, name, variables);
}

function resolveVariable(context: Context, name: Name, variables: TypeVariables): Type {
  const variable = variables.named(name.text, "type");
  if (variable.kind === "variable") return variable;
  context.error(effectVariableAsType(name));
  return UNKNOWN;
}

function resolveName(
  context: Context,
  written: TypeExpressionOf<"name">,
  position: TypePosition,
): Type {
  const { name } = written;
  const { variables } = position;
  const takes = (amount: number): boolean => checkArgumentCount(context, written, amount);
  if (name.qualifier) {
    const definition = exportedType(context, name.qualifier, name);
    return definition ? applyDefinition(context, definition, written, position) : UNKNOWN;
  }
  if (variables.has(name.text))
    return takes(0) ? resolveVariable(context, name, variables) : UNKNOWN;

  const definition = context.scope.types.get(name.text);
  if (definition) return applyDefinition(context, definition, written, position);
  const primitive = PRIMITIVES.get(name.text);
  if (primitive) return takes(0) ? primitive : UNKNOWN;
  if (name.text === "List" || name.text === "list") {
    return takes(1) ? listOf(resolveType(context, written.arguments[0]!, position)) : UNKNOWN;
  }
  if (variables.policy !== "refused" && written.arguments.length === 0 && looksGeneric(name.text)) {
    return resolveVariable(context, name, variables);
  }
  reportUnknownType(context, name, variables);
  return UNKNOWN;
}

/** A signature needn't declare its variables, but `strng` and `boolean` are slips, not variables. */
function looksGeneric(name: string): boolean {
  if (name.length === 1) return true;
  return isVariableName(name) && !typeHabitHelp(name) && !nearestName(name, PRIMITIVES.keys());
}

function reportUnknownType(context: Context, name: QualifiedName, variables: TypeVariables): void {
  const known = [...PRIMITIVES.keys(), ...context.scope.types.keys()];
  const mayBeParameter = variables.policy === "refused" && looksGeneric(name.text);
  context.error(unknownType(name, known, mayBeParameter, context.environment));
}

function checkArgumentCount(
  context: Context,
  written: TypeExpressionOf<"name">,
  wanted: number,
  parameterNames: readonly (string | undefined)[] = ["a"],
): boolean {
  if (written.arguments.length === wanted) return true;
  context.error(wrongTypeArgumentCount(written, wanted, parameterNames));
  return false;
}

function applyDefinition(
  context: Context,
  definition: TypeDefinition,
  written: TypeExpressionOf<"name">,
  position: TypePosition,
): Type {
  context.mention(written.name.span, { kind: "type", definition });
  position.prepare?.(definition);
  if (definition.kind === "alias" && definition.type === UNKNOWN) return UNKNOWN;
  const hidden = definition.kind === "alias" ? definition.hiddenParameters : 0;
  const parameters = definition.parameters.slice(0, definition.parameters.length - hidden);
  const names = parameters.map(({ name }) => name);
  const omitted = parameters.slice(written.arguments.length);
  const omitsOnlyEffects = omitted.length > 0 && omitted.every(({ kind }) => kind !== "variable");
  if (!omitsOnlyEffects && !checkArgumentCount(context, written, parameters.length, names))
    return UNKNOWN;

  const typeArguments = parameters.map((parameter, index): Type => {
    const argument = written.arguments[index];
    if (!argument) return { kind: "effects", effects: omittedEffects(context, position) };
    if (parameter.kind === "variable") return resolveType(context, argument, position);
    return {
      kind: "effects",
      effects: resolveEffectArgument(context, argument, position.variables),
    };
  });
  const rests = Array.from({ length: hidden }, () => openRest(context, position));
  return { kind: "named", definition, arguments: [...typeArguments, ...rests] };
}

/** `! {IO, e}`, or one effect or variable by itself. */
export function resolveEffectArgument(
  context: Context,
  written: TypeExpression,
  variables: TypeVariables,
): EffectSet {
  const { span } = written;
  if (written.kind === "effects") return resolveRow(context, written.effects, variables);
  if (written.kind === "name" && written.arguments.length === 0) {
    const entry = { name: written.name, options: [], bounds: [], span };
    return resolveRow(context, { entries: [entry], span }, variables);
  }
  context.error(typeAsEffects(span));
  return PURE;
}

// The defaults of record fields.

function declareDefault(
  context: Context,
  field: FieldDeclaration,
  written: Expression,
  type: Type,
): DeclaredField {
  const declared: DeclaredField = { doc: field.doc, default: placeholder(written.span) };
  context.solver.defaultedFields.add(field.name.text);
  context.waitingDefaults.push(() => {
    const frame = constantFrame(context, "a default", field.name.span);
    const because = { span: field.type.span, message: BECAUSE.fieldType };
    const value = context.within(frame, () => context.check(written, { type, because }));
    const offender = firstNonConstant(value);
    if (!offender) {
      declared.default = {
        kind: "default",
        value: value as Constant,
        type: value.type,
        span: value.span,
      };
      return;
    }
    context.error(defaultNotConstant(field.name, offender.span));
  });
  return declared;
}

export function checkWaitingDefaults(context: Context): void {
  for (const check of context.waitingDefaults.splice(0)) check();
}

/** The expressions inside a constant, or nothing if its outermost form is not constant. */
export function constantParts(value: Expr): readonly Expr[] | undefined {
  switch (value.kind) {
    case "literal":
      return [];
    case "default":
      return [value.value];
    case "constructor":
      return value.constructor.fields.length === 0 ? [] : undefined;
    case "call":
      return value.callee.kind === "constructor" ? value.arguments : undefined;
    case "list":
    case "tuple":
      return value.elements;
    case "record":
      return value.fields.map((field) => field.value);
    default:
      return undefined;
  }
}

function firstNonConstant(value: Expr): Expr | undefined {
  const parts = constantParts(value);
  return parts ? parts.map(firstNonConstant).find(Boolean) : value;
}
