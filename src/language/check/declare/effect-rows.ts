import type { EffectEntry, EffectRow, Name } from "../../syntax/ast.js";
import { AI_MODES } from "../../../support/ai-mode.js";
import { nearestName } from "../../../support/spelling.js";
import type { Context } from "../context.js";
import { didYouMean, listNames } from "../../../support/words.js";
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
      context.error({
        code: "duplicate-effect",
        message: `\`${name.text}\` is listed twice`,
        span: entry.span,
        help: "keep one of them",
      });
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
    context.warn({
      code: "ignored-limit",
      message: "`@limit` does nothing in a type",
      span,
      help: "put it in the signature of the function that is to be limited",
    });
  }
  return effects;
}

function resolveVariable(
  context: Context,
  { name, span, options, bounds }: EffectEntry,
  variables: TypeVariables,
): EffectVariable[] {
  const refuse = (message: string, help?: string): [] => {
    context.error({ code: "effect-variable", message, span, help });
    return [];
  };
  if (options.length + bounds.length > 0) {
    return refuse(`\`${name.text}\` is an effect variable, and takes no mode or limit`);
  }
  if (!variables.has(name.text)) {
    const known = [...context.environment.effects];
    const intended = known.find((effect) => effect.toLowerCase() === name.text.toLowerCase());
    if (intended) return refuse(`there is no effect \`${name.text}\``, `write \`${intended}\``);
    if (variables.policy === "refused") {
      return refuse(
        `the effect variable \`${name.text}\` is not declared`,
        `list it after the name of the type: \`[${name.text}]\``,
      );
    }
  }
  const variable = variables.named(name.text, "effects");
  if (variable.kind !== "variable") return [variable];
  return refuse(`\`${name.text}\` stands for a type here, so it can't stand for effects too`);
}

function resolveEffect(context: Context, entry: EffectEntry): Effect {
  const { name, options } = entry;
  const isKnown = context.environment.effects.has(name.text);
  if (!isKnown) warnUnknown(context, name);
  const effect = { kind: "effect" as const, name: name.text, declaredAt: entry.span };
  if (name.text === "AI") return { ...effect, mode: resolveMode(context, entry) };
  if (isKnown && options[0]) {
    context.error({
      code: "effect-option",
      message: `\`${name.text}\` takes no options`,
      span: options[0].key.span,
      note: "only `AI` has a mode.",
    });
  }
  return effect;
}

function resolveMode(context: Context, { options }: EffectEntry): Effect["mode"] {
  let resolved: Effect["mode"] = context.environment.origin === "script" ? "fixed" : "callers";
  for (const [index, { key, value }] of options.entries()) {
    const mode = AI_MODES.find((each) => each === value.text);
    if (key.text !== "mode" || index > 0) {
      context.error({
        code: "effect-option",
        message: `\`AI\` takes one option, \`mode\`${key.text === "mode" ? ", once" : `, not \`${key.text}\``}`,
        span: key.span,
        help: "write, for example, `AI[mode=routeable]`",
      });
    } else if (mode) {
      resolved = mode;
    } else {
      context.error({
        code: "effect-option",
        message: `there is no mode \`${value.text}\``,
        span: value.span,
        note: `the modes are ${listNames(AI_MODES)}.`,
        help: didYouMean(value.text, AI_MODES),
      });
      resolved = AI_MODES.find((each) => each === nearestName(value.text, AI_MODES)) ?? resolved;
    }
  }
  return resolved;
}

function resolveLimits(context: Context, { name, bounds, span }: EffectEntry): EffectLimit[] {
  return bounds.flatMap(({ key, value }) => {
    if (key.text === "limit") return [{ effect: name.text, count: value, span }];
    const details = { code: "effect-bound", span: key.span, help: "only `@limit=N` is enforced" };
    // AILANG has `@min`. Anything else may be a misspelt limit, which must not go unenforced.
    if (key.text === "min") context.warn({ ...details, message: "`@min` is not checked" });
    else context.error({ ...details, message: `there is no bound \`@${key.text}\`` });
    return [];
  });
}

function warnUnknown(context: Context, name: Name): void {
  const known = [...context.environment.effects];
  context.warn({
    code: "unknown-effect",
    message: `nothing declares an effect \`${name.text}\`, so it can't be granted`,
    span: name.span,
    note: `the effects are ${listNames(known)}.`,
    help: didYouMean(name.text, known),
  });
}
