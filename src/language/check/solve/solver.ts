import type { Fuel } from "../../../support/work.js";
import {
  effectsOf,
  type Effect,
  type EffectSet,
  type EffectUse,
  type Inclusion,
  type InclusionReason,
  type InferredEffectVariable,
  type RigidEffectVariable,
  type TypeVariable,
} from "../types.js";
import { passOver } from "./fuel.js";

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

  fresh(traits = 0): TypeVariable {
    return { kind: "variable", solution: undefined, rigid: false, level: this.level, traits };
  }

  freshEffects(level = this.level): EffectSet {
    return effectsOf(this.effects.fresh(level));
  }
}

// Effects are solved by inclusion, not equality: a pure function fits wherever an effectful one
// does, and a list of functions has the effects of them all.
//
// An inferred variable is a set that only grows. `include` links sets together, and each effect
// flows along the links until a declared set either holds it or is found not to.

export interface EffectViolation {
  readonly use: EffectUse;
  readonly inclusion: Inclusion;
}

class EffectSolver {
  readonly violations: EffectViolation[] = [];
  /** Each inclusion that involves an inferred variable, in order, for schemes to keep. */
  readonly log: Inclusion[] = [];
  nextSerial = 0;

  constructor(private readonly fuel: Fuel) {}

  fresh(level: number): InferredEffectVariable {
    const serial = this.nextSerial++;
    return { kind: "inferred-effects", serial, level, members: [], outflows: [] };
  }

  include(source: EffectSet, target: EffectSet, reason: InclusionReason): void {
    if (source === target || source.effects.length + source.variables.length === 0) return;
    this.fuel.spend(1);
    const inclusion = { source, target, reason };
    if (firstInferred(source) ?? firstInferred(target)) this.log.push(inclusion);

    const uses: EffectUse[] = source.effects.map((member) => ({ member }));
    passOver(source.variables.length * (1 + target.variables.length));
    for (const variable of source.variables) {
      if (variable.kind === "rigid-effects") {
        uses.push({ member: variable });
      } else if (!target.variables.includes(variable)) {
        variable.outflows.push(inclusion);
        uses.push(...variable.members);
      }
    }
    for (const use of uses) this.propagate(use, inclusion);
  }

  /** Whether whatever `source` comes to hold flows into `target`. */
  reaches(source: EffectSet, target: EffectSet): boolean {
    const visited = new Set(source.variables);
    for (const variable of visited) {
      if (variable.kind === "rigid-effects") continue;
      for (const outflow of variable.outflows) {
        this.fuel.spend(1);
        if (outflow.target === target) return true;
        const sink = firstInferred(outflow.target);
        if (sink) visited.add(sink);
      }
    }
    return false;
  }

  private propagate(first: EffectUse, along: Inclusion): void {
    const pending = [{ use: first, inclusion: along }];
    for (const { use, inclusion } of pending) {
      this.fuel.spend(1);
      const { target, reason } = inclusion;
      if (covers(target, use.member)) continue;
      const sink = firstInferred(target);
      passOver(sink?.members.length ?? 0);
      if (!sink) {
        this.refuse(use, inclusion);
      } else if (!sink.members.some(({ member }) => sameMember(member, use.member))) {
        const traced = use.call || reason.kind !== "call" ? use : { ...use, call: reason.call };
        sink.members.push(traced);
        for (const outflow of sink.outflows) pending.push({ use: traced, inclusion: outflow });
      }
    }
  }

  private refuse(use: EffectUse, inclusion: Inclusion): void {
    const { target, reason } = inclusion;
    const ceilings = use.member.kind === "rigid-effects" ? use.member.ceilings : undefined;
    if (!ceilings) {
      this.violations.push({ use, inclusion });
    } else if (!ceilings.some((ceiling) => holdsAll(target, ceiling.effects))) {
      const span = reason.kind === "call" ? reason.call.span : reason.span;
      ceilings.push({ effects: target, span });
    }
  }
}

function firstInferred(set: EffectSet): InferredEffectVariable | undefined {
  passOver(set.variables.length);
  return set.variables.find((variable) => variable.kind === "inferred-effects");
}

function holdsAll(set: EffectSet, other: EffectSet): boolean {
  passOver(1 + set.variables.length * other.variables.length);
  return (
    other.effects.every((effect) => covers(set, effect)) &&
    other.variables.every((variable) => set.variables.includes(variable))
  );
}

function covers(set: EffectSet, member: Effect | RigidEffectVariable): boolean {
  passOver(set.effects.length + set.variables.length);
  if (member.kind === "rigid-effects") return set.variables.includes(member);
  return set.effects.some((effect) => effect.name === member.name && allowsMode(effect, member));
}

/** A mode allows any that gives the runtime less freedom. */
function allowsMode(declared: Effect, used: Effect): boolean {
  if (declared.mode === used.mode || used.mode === "replay-only") return true;
  return declared.mode === "routeable" || declared.mode === "callers";
}

function sameMember(a: Effect | RigidEffectVariable, b: Effect | RigidEffectVariable): boolean {
  return (
    a === b ||
    (a.kind === "effect" && b.kind === "effect" && a.name === b.name && a.mode === b.mode)
  );
}
