/** The function that a run starts from. */
import { JSON_VALUE } from "../language/check/builtin-types.js";
import type { CheckedModule } from "../language/check/module.js";
import { effectsIn } from "../language/check/show-type.js";
import { Trait } from "../language/check/solve/traits.js";
import { expand, partsOf, resolve, substitute } from "../language/check/type-structure.js";
import type { Global } from "../language/check/typed.js";
import { INT, named, STRING, UNIT, UNKNOWN } from "../language/check/types.js";
import type { Type, TypeVariable } from "../language/check/types.js";
import { Fault } from "../support/fault.js";
import type { AIMode } from "../support/standard-effects.js";
import { didYouMean, listNames } from "../support/words.js";

/** What running needs of a checked module. */
export type RunnableModule = Pick<CheckedModule, "id" | "globals" | "tests">;

export interface Entry {
  readonly global: Global;
  /** Empty for a function of `()`. */
  readonly parameters: readonly Type[];
  readonly result: Type;
  readonly typeArguments: readonly Type[];
  /** Sorted. */
  readonly effects: readonly string[];
  /** The freest mode of its model calls. */
  readonly mode?: AIMode;
}

/** Throws a `HostError` fault if the module has no such function. */
export function findEntry(module: RunnableModule, name: string): Entry {
  const global = module.globals.get(name);
  if (global && isFunction(global)) return entryOf(global);
  const names = [...module.globals.values()].filter(isFunction).map((each) => each.name);
  const others = names.length > 0 ? `it has ${listNames(names)}` : "it has no functions";
  const message = `${module.id} has no function \`${name}\`; ${didYouMean(name, names) ?? others}`;
  throw new Fault("HostError", message);
}

function isFunction({ scheme }: Global): boolean {
  return expand(scheme.type).kind === "function";
}

export function entryOf(global: Global): Entry {
  const choices = chooseTypes(global);
  const type = expand(substitute(global.scheme.type, choices));
  if (type.kind !== "function") throw new Error(`\`${global.name}\` is not a function`);
  const effects = effectsIn(type.effects).filter((member) => member.kind === "effect");
  const modes = effects.map(({ mode }) => mode);
  const takesUnit = type.parameters.length === 1 && expand(type.parameters[0]!) === UNIT;
  return {
    global,
    parameters: takesUnit ? [] : type.parameters,
    result: type.result,
    typeArguments: global.typeParameters.map((variable) => choices.get(variable)!),
    effects: [...new Set(effects.map(({ name }) => name))].sort(),
    mode: (["routeable", "fixed", "replay-only"] as const).find((mode) => modes.includes(mode)),
  };
}

/** No caller says what a generic entry's variables are: each is `Json`, unless the code rules that out. */
function chooseTypes({ scheme }: Global): Map<TypeVariable, Type> {
  const rests = new Set(
    [...partsOf(scheme.type)].flatMap((part) => {
      const expanded = expand(part);
      return expanded.kind === "record" ? [resolve(expanded.rest)] : [];
    }),
  );
  const choose = (variable: TypeVariable): Type => {
    if (rests.has(variable)) return UNKNOWN;
    if (variable.traits & Trait.Joinable) return STRING;
    return variable.traits & (Trait.Number | Trait.Ordered) ? INT : named(JSON_VALUE);
  };
  const variables = scheme.variables.filter((variable) => variable.kind === "variable");
  return new Map(variables.map((variable) => [variable, choose(variable)]));
}
