/** Let-polymorphism: turning an inferred type into a scheme, and copying a scheme for each use. */
import type { Span } from "../../../support/source.js";
import type { AIMode } from "../../../support/standard-effects.js";
import { childrenOf, partsOf, rewrite, substituteEffects } from "../type-structure.js";
import type { Substitution } from "../type-structure.js";
import type { Scheme } from "../typed.js";
import {
  effectsOf,
  type Effect,
  type EffectSet,
  type EffectVariable,
  type Inclusion,
  type InclusionReason,
  type Type,
  type TypeVariable,
} from "../types.js";
import { passOver } from "./fuel.js";
import type { Solver } from "./solver.js";
import { requireTraits, Trait, type TraitMismatch } from "./traits.js";

/** Where the effect solver stood when inference of a binding began. */
interface LetMark {
  readonly logLength: number;
  readonly serial: number;
}

/** One use of a scheme. */
export interface Instance {
  readonly type: Type;
  readonly substitution: Substitution;
  readonly name: string;
  readonly span: Span;
  /** For each variable, the traits or the number of ceilings that this use has taken on. */
  readonly obeyed: Map<TypeVariable | EffectVariable, number>;
}

// Most names are not generic, and each use is kept until the module ends, so they share these.
const NONE: readonly never[] = [];
const NOTHING_COPIED: Substitution = new Map();
const NOTHING_OBEYED: Instance["obeyed"] = new Map();

export function monomorphic(type: Type): Scheme {
  return { type, variables: NONE, inclusions: NONE };
}

export function enterLet(solver: Solver): LetMark {
  solver.level++;
  return { logLength: solver.effects.log.length, serial: solver.effects.nextSerial };
}

export function leaveLet(solver: Solver): void {
  solver.level--;
}

/**
 * Nothing is mutable, so any value may be generic. But one that is not a function is computed only
 * once, and so can't be generic in a type that decides how it is computed.
 */
export function generalise(
  solver: Solver,
  type: Type,
  mark: LetMark,
  isFunction: boolean,
  declared: Scheme["variables"] = [],
): Scheme {
  const parts = partsOf(type);
  solver.fuel.spend(parts.size);
  const variables = new Set(declared);
  for (const part of parts) {
    if (part.kind !== "variable" || part.level <= solver.level) continue;
    const isFixedByUse = isFunction ? part.traits & Trait.OmittedFields : part.traits;
    if (isFixedByUse && !part.rigid) {
      part.level = solver.level;
    } else {
      part.rigid = true;
      variables.add(part);
    }
  }

  const isOwn = (variable: EffectVariable): boolean =>
    variable.kind === "inferred-effects" &&
    variable.level > solver.level &&
    variable.serial >= mark.serial;
  const ownEffects = effectVariablesIn(parts).filter(isOwn);
  // Effects that only flow out of a function are the same for every use, and need no copying.
  const dependsOnArguments =
    declared.some((variable) => variable.kind === "rigid-effects") ||
    effectVariablesIn(parameterParts(parts)).some(isOwn);
  if (!isFunction || ownEffects.length === 0 || !dependsOnArguments) {
    return { type, variables: [...variables], inclusions: [] };
  }

  const logged = solver.effects.log.slice(mark.logLength);
  solver.fuel.spend(logged.length);
  for (const variable of ownEffects) variables.add(variable);
  const inner = new Set(
    logged.flatMap(variablesOf).filter((variable) => isOwn(variable) && !variables.has(variable)),
  );
  const relevant = logged.filter((each) =>
    variablesOf(each).some((one) => variables.has(one) || inner.has(one)),
  );
  const { inclusions, added } = takeShortcuts(solver, relevant, inner);
  const kept = inclusions.flatMap(variablesOf).filter((variable) => inner.has(variable));
  return { type, variables: [...new Set([...variables, ...kept, ...added])], inclusions };
}

function effectVariablesIn(parts: Iterable<Type>): EffectVariable[] {
  return [...parts].flatMap((part) => ("effects" in part ? part.effects.variables : []));
}

/** The parts through which values may flow into a type. */
function parameterParts(parts: ReadonlySet<Type>): Set<Type> {
  const inputs = [...parts].flatMap((part) => {
    if (part.kind === "function") return part.parameters;
    return part.kind === "named" && part.definition.invariant.size > 0 ? childrenOf(part) : [];
  });
  return partsOf({ kind: "tuple", elements: inputs });
}

function variablesOf({ source, target }: Inclusion): EffectVariable[] {
  return [...source.variables, ...target.variables];
}

export function instantiate(
  solver: Solver,
  scheme: Scheme,
  use: { readonly name: string; readonly span: Span; readonly mode: AIMode | "callers" },
): Instance {
  if (scheme.variables.length + scheme.inclusions.length === 0 && !scheme.takesCallersMode) {
    return {
      type: scheme.type,
      substitution: NOTHING_COPIED,
      name: use.name,
      span: use.span,
      obeyed: NOTHING_OBEYED,
    };
  }
  const substitution = new Map<TypeVariable | EffectVariable, Type>();
  const obeyed: Instance["obeyed"] = new Map();
  for (const variable of scheme.variables) {
    if (variable.kind === "variable") {
      substitution.set(variable, solver.fresh(variable.traits));
      obeyed.set(variable, variable.traits);
    } else {
      substitution.set(variable, { kind: "effects", effects: solver.freshEffects() });
    }
  }
  const copyEffects = (set: EffectSet): EffectSet => {
    solver.fuel.spend(1);
    const copy = substituteEffects(set, substitution);
    return scheme.takesCallersMode ? withMode(copy, use.mode) : copy;
  };
  const copyVariable = (variable: TypeVariable): Type => substitution.get(variable) ?? variable;
  const isCopied = substitution.size > 0 || scheme.takesCallersMode;
  const type = isCopied
    ? rewrite(scheme.type, copyVariable, copyEffects, () => solver.fuel.spend(1))
    : scheme.type;
  solver.fuel.spend(substitution.size);

  for (const { source, target, reason } of scheme.inclusions) {
    solver.effects.include(copyEffects(source), copyEffects(target), reason);
  }
  const instance = { type, substitution, name: use.name, span: use.span, obeyed };
  catchUp(solver, instance);
  return instance;
}

function withMode(set: EffectSet, mode: AIMode | "callers"): EffectSet {
  const effects = set.effects.map((effect) =>
    effect.mode === "callers" ? { kind: effect.kind, name: effect.name, mode } : effect,
  );
  return { effects, variables: set.variables };
}

/**
 * Holds a use to what its scheme's variables now demand. A recursive function is used before its
 * body has shown all of that. Gives whether there was anything new, or the demand that fails.
 */
export function catchUp(solver: Solver, instance: Instance): boolean | TraitMismatch {
  const { substitution, obeyed, span, name } = instance;
  let changed = false;
  for (const [variable, copy] of substitution) {
    solver.fuel.spend(1);
    if (variable.kind === "variable" && obeyed.get(variable) !== variable.traits) {
      obeyed.set(variable, variable.traits);
      const mismatch = requireTraits(copy, variable.traits, solver.fuel);
      if (mismatch) return mismatch;
      changed = true;
    } else if (variable.kind === "rigid-effects" && variable.ceilings) {
      const newCeilings = variable.ceilings.slice(obeyed.get(variable) ?? 0);
      obeyed.set(variable, variable.ceilings.length);
      for (const ceiling of newCeilings) {
        solver.effects.include(
          substituteEffects(effectsOf(variable), substitution),
          substituteEffects(ceiling.effects, substitution),
          { kind: "ceiling", span, callee: name, parameter: variable.name, keptAt: ceiling.span },
        );
        changed = true;
      }
    }
  }
  return changed;
}

// Each use of a generic lambda copies its inclusions, and those of the lambdas that it uses. In a
// chain of them, such as a grammar of parser combinators, that would double with every link. Only
// what gets from one end to the other matters to a caller, so the variables between can go.

type Member = Effect | EffectVariable;

/**
 * Inclusions that allow the same as the given ones, without those of the `inner` variables that only
 * pass effects along. `added` are variables that the result needs, and that each use must copy.
 */
function takeShortcuts(
  solver: Solver,
  inclusions: readonly Inclusion[],
  inner: ReadonlySet<EffectVariable>,
): { inclusions: Inclusion[]; added: EffectVariable[] } {
  const waypoints = new Set<Member>(inner);
  const outflows = new Map<Member, Inclusion[]>();
  const keys = new Keys();
  for (const inclusion of inclusions) {
    const { source, target } = inclusion;
    // A target such as `{IO, e}` keeps some effects back, so its variable has to stay.
    if (membersOf(target).length > 1) target.variables.forEach((each) => waypoints.delete(each));
    for (const member of membersOf(source).map((each) => keys.canonical(each))) {
      solver.fuel.spend(1);
      const known = outflows.get(member);
      if (known) known.push(inclusion);
      else outflows.set(member, [inclusion]);
    }
  }

  const shortcuts: Inclusion[] = [];
  const added: EffectVariable[] = [];
  for (const origin of outflows.keys()) {
    if (waypoints.has(origin)) continue;
    const source =
      origin.kind === "effect" ? { effects: [origin], variables: [] } : effectsOf(origin);
    const reached = new Set<string>();
    // A message names the first call on an effect's way, and the inclusion that refuses it.
    const pending: { member: Member; call?: InclusionReason }[] = [{ member: origin }];
    for (const { member, call } of pending) {
      for (const { target, reason } of outflows.get(member) ?? []) {
        solver.fuel.spend(1);
        const key = keys.of(target);
        if (reached.has(key)) continue;
        reached.add(key);
        const [next] = target.variables;
        if (next && waypoints.has(next)) {
          pending.push({
            member: next,
            call: call ?? (reason.kind === "call" ? reason : undefined),
          });
        } else if (!call || target.variables.some(({ kind }) => kind === "inferred-effects")) {
          shortcuts.push({ source, target, reason: call ?? reason });
        } else {
          const between = solver.freshEffects();
          added.push(...between.variables);
          shortcuts.push(
            { source, target: between, reason: call },
            { source: between, target, reason },
          );
        }
      }
    }
  }
  return { inclusions: shortcuts, added };
}

function membersOf({ effects, variables }: EffectSet): Member[] {
  return [...effects, ...variables];
}

/** Copying a scheme makes new objects for effects and sets that mean the same. */
class Keys {
  private readonly effects = new Map<string, Effect>();
  private readonly numbers = new Map<Member, number>();

  canonical(member: Member): Member {
    if (member.kind !== "effect") return member;
    const key = `${member.name} ${member.mode}`;
    if (!this.effects.has(key)) this.effects.set(key, member);
    return this.effects.get(key)!;
  }

  of(set: EffectSet): string {
    const members = membersOf(set).map((member) => this.canonical(member));
    passOver(members.length);
    for (const member of members) {
      if (!this.numbers.has(member)) this.numbers.set(member, this.numbers.size);
    }
    return members.map((member) => this.numbers.get(member)).join();
  }
}
