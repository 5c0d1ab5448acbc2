import type { Work } from "../../../support/work.js";
import { fail, present, unsupported, type Fields, type Value } from "../values.js";
import type { Builtin } from "./tree.js";

export type Builtins = Readonly<Record<string, Builtin>>;

/** `parameters` are names with spaces between. */
export function builtin(parameters: string, run: Builtin["run"]): Builtin {
  return { parameters: parameters.split(" ").filter(Boolean), run };
}

export function required(argument: Value | undefined): Value {
  return argument === undefined ? fail("an argument is missing") : argument;
}

/** Puts named arguments in their places, and calls. */
export function callBuiltin(
  { name, builtin }: { readonly name: string; readonly builtin: Builtin },
  subject: Value,
  positional: readonly Value[],
  keywords: Fields,
  work: Work,
): Value {
  const { parameters, acceptsMissing, run } = builtin;
  const args: (Value | undefined)[] = [...positional];
  work.step();
  if (!acceptsMissing) present(subject);
  if (parameters) {
    if (args.length > parameters.length)
      unsupported(`argument ${parameters.length + 1} of \`${name}\``);
    for (const [keyword, value] of keywords) {
      if (!parameters.includes(keyword)) unsupported(`the argument \`${keyword}\` of \`${name}\``);
      args[parameters.indexOf(keyword)] = value;
    }
  }
  return run({ subject, args, keywords, work });
}
