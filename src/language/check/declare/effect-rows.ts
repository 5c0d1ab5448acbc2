import { AI_MODES } from "../../../support/standard-effects.js";
import { nearestName } from "../../../support/words.js";
import type { EffectEntry, EffectRow } from "../../syntax/ast.js";
import type { Context } from "../context.js";
import {
  effectListedTwice,
  effectTakesNoOptions,
  effectVariableWithOptions,
  limitInType,
  miscasedEffect,
  typeVariableAsEffects,
  undeclaredEffectVariable,
  unenforcedBound,
  unknownAIOption,
  unknownEffect,
  unknownMode,
} from "../messages/effects.js";
import type { Mistake } from "../messages/mismatch.js";
import { passOver } from "../solve/fuel.js";
import type { EffectLimit } from "../typed.js";
import type { Effect, EffectSet, EffectVariable } from "../types.js";
import type { TypeVariables } from "./type-variables.js";

export function isVariableName(name: string): boolean {
  return !/^\p{Lu}/u.test(name);
}

/** The row of a function, which may set limits. */
export function resolveDeclaredRow(
  context: Context,
  row: EffectRow | undefined,
  variables: TypeVariables,
): { effects: EffectSet; limits: EffectLimit[] } {
  const effects: Effect[] = [];
  const effectVariables: EffectVariable[] = [];
  const limits: EffectLimit[] = [];
  for (const entry of row?.entries ?? []) {
    const { name } = entry;
    passOver(effects.length);
    if (variables.has(name.text) || isVariableName(name.text)) {
      effectVariables.push(...resolveVariable(context, entry, variables));
    } else if (effects.some((effect) => effect.name === name.text)) {
      context.error(effectListedTwice(entry));
    } else {
      effects.push(resolveEffect(context, entry));
      limits.push(...resolveLimits(context, entry));
    }
  }
  return { effects: { effects, variables: effectVariables }, limits };
}

/** The row of a function type. */
export function resolveRow(context: Context, row: EffectRow, variables: TypeVariables): EffectSet {
  const { effects, limits } = resolveDeclaredRow(context, row, variables);
  for (const { span } of limits) {
    context.warn(limitInType(span));
  }
  return effects;
}

function resolveVariable(
  context: Context,
  entry: EffectEntry,
  variables: TypeVariables,
): EffectVariable[] {
  const { name, options, bounds } = entry;
  const refuse = (mistake: Mistake): [] => {
    context.error(mistake);
    return [];
  };
  if (options.length + bounds.length > 0) return refuse(effectVariableWithOptions(entry));
  if (!variables.has(name.text)) {
    const known = [...context.environment.effects];
    const intended = known.find((effect) => effect.toLowerCase() === name.text.toLowerCase());
    if (intended) return refuse(miscasedEffect(entry, intended));
    if (variables.policy === "refused") return refuse(undeclaredEffectVariable(entry));
  }
  const variable = variables.named(name.text, "effects");
  return variable.kind === "variable" ? refuse(typeVariableAsEffects(entry)) : [variable];
}

function resolveEffect(context: Context, entry: EffectEntry): Effect {
  const { name, options } = entry;
  const isKnown = context.environment.effects.has(name.text);
  if (!isKnown) context.warn(unknownEffect(name, [...context.environment.effects]));
  const effect = { kind: "effect" as const, name: name.text, declaredAt: entry.span };
  if (name.text === "AI") return { ...effect, mode: resolveMode(context, entry) };
  if (isKnown && options[0]) context.error(effectTakesNoOptions(name, options[0].key.span));
  return effect;
}

function resolveMode(context: Context, { options }: EffectEntry): Effect["mode"] {
  let resolved: Effect["mode"] = context.environment.origin === "script" ? "fixed" : "callers";
  for (const [index, { key, value }] of options.entries()) {
    const mode = AI_MODES.find((each) => each === value.text);
    if (key.text !== "mode" || index > 0) {
      context.error(unknownAIOption(key));
    } else if (mode) {
      resolved = mode;
    } else {
      context.error(unknownMode(value));
      resolved = AI_MODES.find((each) => each === nearestName(value.text, AI_MODES)) ?? resolved;
    }
  }
  return resolved;
}

function resolveLimits(context: Context, { name, bounds, span }: EffectEntry): EffectLimit[] {
  return bounds.flatMap(({ key, value }) => {
    if (key.text === "limit") return [{ effect: name.text, count: value, span }];
    // AILANG has `@min`. Anything else may be a misspelt limit, which must not go unenforced.
    if (key.text === "min") context.warn(unenforcedBound(key));
    else context.error(unenforcedBound(key));
    return [];
  });
}
