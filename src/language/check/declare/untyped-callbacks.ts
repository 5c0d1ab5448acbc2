/**
 * A parameter without a written type that turns out to be called is as effect-polymorphic as one
 * whose function type is written. Each has a variable for that in its signature from the start,
 * since a recursive call needs it before the body has shown whether it is used.
 */
import type { Span } from "../../../support/source.js";
import type { Solver } from "../solve/solver.js";
import { expand } from "../type-structure.js";
import { effectsOf } from "../types.js";
import type { Scheme } from "../typed.js";
import type { Signature } from "./functions.js";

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
