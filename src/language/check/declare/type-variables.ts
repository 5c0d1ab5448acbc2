import { passOver } from "../solve/fuel.js";
import type { Solver } from "../solve/solver.js";
import { rigidVariable } from "../types.js";
import type { EffectVariable, RigidEffectVariable, TypeVariable } from "../types.js";

type Variable = TypeVariable | EffectVariable;

/**
 * What a variable that nothing declared stands for: every type in a signature, some type that is
 * inferred in a local annotation, and a mistake in a type declaration.
 */
type Policy = "generic" | "inferred" | "refused";

/** The type and effect variables that an annotation can name. */
export class TypeVariables {
  private readonly byName = new Map<string, Variable>();
  /** The variables that have no name: the `...` of open records, and unwritten effects. */
  readonly anonymous: (TypeVariable | RigidEffectVariable)[] = [];

  /** A name in `declared` becomes a type or an effect variable by the way that it is first used. */
  constructor(
    private readonly solver: Solver,
    readonly policy: Policy,
    private readonly declared: readonly string[] = [],
    private readonly outer?: TypeVariables,
  ) {}

  /** For the annotations inside a body, which see these variables and may add their own. */
  local(): TypeVariables {
    return new TypeVariables(this.solver, "inferred", [], this);
  }

  has(name: string): boolean {
    passOver(1 + this.declared.length);
    return this.byName.has(name) || this.declared.includes(name) || !!this.outer?.has(name);
  }

  /** The variable of this name, which is made of the given sort if it is new. */
  named(name: string, sort: "type" | "effects"): Variable {
    if (this.outer?.has(name)) return this.outer.named(name, sort);
    let variable = this.byName.get(name);
    if (!variable) this.byName.set(name, (variable = this.make(name, sort)));
    return variable;
  }

  openRest(): TypeVariable {
    if (this.policy === "inferred") return this.solver.fresh();
    const variable: TypeVariable = { ...this.solver.fresh(), rigid: true };
    this.anonymous.push(variable);
    return variable;
  }

  unwrittenEffects(parameter: string): EffectVariable {
    if (this.policy === "inferred") return this.solver.effects.fresh(this.solver.level);
    const variable: RigidEffectVariable = { kind: "rigid-effects", name: parameter, ceilings: [] };
    this.anonymous.push(variable);
    return variable;
  }

  /** The declared ones come first, in order, as explicit type arguments are matched by position. */
  all(): Variable[] {
    const declared = this.declared.map((name) => this.named(name, "type"));
    return [...new Set([...declared, ...this.byName.values(), ...this.anonymous])];
  }

  private make(name: string, sort: "type" | "effects"): Variable {
    const { solver } = this;
    if (this.policy === "inferred") {
      return sort === "type" ? solver.fresh() : solver.effects.fresh(solver.level);
    }
    return sort === "type" ? rigidVariable(name, solver.level) : { kind: "rigid-effects", name };
  }
}
