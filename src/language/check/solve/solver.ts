import { effectsOf, type EffectSet, type TypeVariable } from "../types.js";
import { EffectSolver } from "./effects.js";
import type { Fuel } from "../../../support/work.js";

/** The state of inference for one module. */
export class Solver {
  /** How many `let`s are being inferred. A variable from a deeper level may be generalised. */
  level = 0;
  readonly effects: EffectSolver;

  /** A literal can only have left out a field if its name is among `defaultedFields`. */
  constructor(
    readonly fuel: Fuel,
    readonly defaultedFields: Set<string>,
  ) {
    this.effects = new EffectSolver(fuel);
  }

  fresh(traits = 0, level = this.level): TypeVariable {
    return { kind: "variable", solution: undefined, rigid: false, level, traits };
  }

  freshEffects(level = this.level): EffectSet {
    return effectsOf(this.effects.fresh(level));
  }
}
