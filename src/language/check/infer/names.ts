/** Uses of variables, functions and constructors. */
import type { Span } from "../../../support/source.js";
import type { Expression, ExpressionOf, Name, TypeExpression } from "../../syntax/ast.js";
import { placeholder, type Context } from "../context.js";
import {
  checkWaitingDefaults,
  resolveEffectArgument,
  resolveType,
} from "../declare/annotations.js";
import { isVariableName } from "../declare/effect-rows.js";
import { exportedValue } from "../declare/imports.js";
import {
  surplusTypeArguments,
  toolAsValue,
  typeArgumentsOfExpression,
} from "../messages/expressions.js";
import type { Expectation } from "../messages/mismatch.js";
import { ambiguousName, unknownName } from "../messages/names.js";
import type { NamedValue } from "../module.js";
import { instantiate, type Instance } from "../solve/schemes.js";
import { expand, fieldTypes, variantIndex } from "../type-structure.js";
import type { Binding, Expr, ExprOf, Global } from "../typed.js";
import { PURE, type Constructor, type NamedType, type Type } from "../types.js";

/** A name, or `Alias.name` where the alias is a module's. */
export function asName(
  context: Context,
  expression: Expression,
): (Name & { readonly qualifier?: Name }) | undefined {
  if (expression.kind === "name") return expression;
  if (expression.kind !== "field" || expression.record.kind !== "name") return undefined;
  const qualifier = expression.record;
  if (!context.scope.modules.has(qualifier.text)) return undefined;
  const [shadow] = context.scope.lookUp(qualifier.text);
  const canHaveFields =
    shadow?.kind !== "constructor" && shadow && expand(shadow.scheme.type).kind !== "function";
  return canHaveFields ? undefined : { ...expression.name, qualifier };
}

export function inferName(
  context: Context,
  expression: Expression,
  hint?: Expectation,
  typeArguments: readonly TypeExpression[] = [],
): Expr {
  const { span } = expression;
  const name = asName(context, expression)!;
  const value = name.qualifier
    ? exportedValue(context, name.qualifier, name)
    : lookUp(context, name, hint?.type);
  if (!value) return placeholder(span);
  context.mention(name.span, { kind: "value", value });
  if (isToolMaker(value)) {
    context.error(toolAsValue(span));
    return placeholder(span);
  }
  if (value.kind !== "constructor") return useBinding(context, value, span, typeArguments);

  const variant = freshVariant(context, value);
  applyTypeArguments(context, name.text, variant.arguments, typeArguments);
  const parameters = fieldTypes(value, variant);
  const type: Type =
    parameters.length === 0
      ? variant
      : { kind: "function", parameters, result: variant, effects: PURE };
  return { kind: "constructor", constructor: value, type, span };
}

/** `tool` reads the declaration of its argument, so it is a form of the language and no value. */
export function isToolMaker(value: NamedValue | undefined): value is Global {
  return value?.kind === "global" && value.module === "std/ai/tools" && value.name === "tool";
}

export function inferInstantiation(
  context: Context,
  expression: ExpressionOf<"instantiate">,
): Expr {
  const { target, span } = expression;
  if (asName(context, target)) return inferName(context, target, undefined, expression.arguments);
  context.error(typeArgumentsOfExpression(span));
  return placeholder(span);
}

export function freshVariant({ solver }: Context, { owner }: Constructor): NamedType {
  solver.fuel.spend(owner.parameters.length);
  const typeArguments = owner.parameters.map(({ kind }): Type =>
    kind === "variable" ? solver.fresh() : { kind: "effects", effects: solver.freshEffects() },
  );
  return { kind: "named", definition: owner, arguments: typeArguments };
}

/** The constructor of this name in `type`, which needs no import when the type is already known. */
export function constructorIn(context: Context, type: Type, name: string): Constructor | undefined {
  const expanded = expand(type);
  if (expanded.kind !== "named" || expanded.definition.kind !== "variant") return undefined;
  const { definition } = expanded;
  if (definition.private && definition.module !== context.environment.id) return undefined;
  return variantIndex(definition.constructors).byName.get(name);
}

/** Reports a name that has no meaning, or several that `expected` doesn't choose between. */
export function lookUp(context: Context, name: Name, expected?: Type): NamedValue | undefined {
  const { scope, environment } = context;
  context.mention(name.span, { kind: "scope", scope });
  const meanings = scope.lookUp(name.text);
  if (expected && meanings[0]?.kind === "constructor") {
    const wanted = expand(expected);
    const chosen = constructorIn(
      context,
      wanted.kind === "function" ? wanted.result : wanted,
      name.text,
    );
    if (chosen) return chosen;
  }
  if (meanings.length === 1) return meanings[0];
  if (meanings.length > 1) {
    context.error(ambiguousName(name, meanings));
  } else if (isVariableName(name.text) || !scope.hasLostConstructors) {
    context.error(unknownName(name, scope, environment));
  }
  return undefined;
}

export function useBinding(
  context: Context,
  binding: Binding,
  span: Span,
  typeArguments: readonly TypeExpression[] = [],
): Expr {
  const { frame, solver } = context;
  const { scheme, name } = binding;
  const instance = instantiate(solver, scheme, { name, span, mode: frame.mode });
  if (scheme.takesCallersMode) frame.mentionsModelCall = true;
  if (typeArguments.length > 0 && instance.type.kind !== "unknown") {
    applyTypeArguments(context, name, writableArguments(instance), typeArguments);
  }
  const node: ExprOf<"variable"> = {
    kind: "variable",
    binding,
    typeArguments: [],
    type: instance.type,
    span,
  };
  const isGeneric = instance.substitution.size > 0;
  // A function may yet become generic, if this use is in its own body.
  const { kind } = expand(instance.type);
  if (isGeneric || kind === "function" || kind === "variable")
    context.unfinished.uses.push({ node, instance });
  if (isGeneric) context.instances.push(instance);
  return node;
}

/** The copies of the variables that have names in the signature. */
function writableArguments({ substitution }: Instance): Type[] {
  return [...substitution].flatMap(([variable, copy]) => {
    const isNamed =
      variable.kind === "variable"
        ? !!variable.name
        : variable.kind === "rigid-effects" && !variable.ceilings;
    return isNamed ? [copy] : [];
  });
}

function applyTypeArguments(
  context: Context,
  name: string,
  slots: readonly Type[],
  written: readonly TypeExpression[],
): void {
  if (written.length > slots.length) {
    context.error(surplusTypeArguments(name, slots.length, written));
    return;
  }
  for (const [index, argument] of written.entries()) {
    const slot = slots[index]!;
    const variables = context.frame.variables.local();
    const type: Type =
      slot.kind === "effects"
        ? { kind: "effects", effects: resolveEffectArgument(context, argument, variables) }
        : resolveType(context, argument, { variables });
    checkWaitingDefaults(context);
    // Both ways, since the written effects are exact.
    if (context.expect(type, { type: slot }, argument.span))
      context.expect(slot, { type }, argument.span);
  }
}
