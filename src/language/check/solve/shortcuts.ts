/**
 * Each use of a generic lambda copies its inclusions, and those of the lambdas that it uses. In a
 * chain of them, such as a grammar of parser combinators, that would double with every link. Only
 * what gets from one end to the other matters to a caller, so the variables between can go.
 */
import {
  effectsOf,
  type Effect,
  type EffectSet,
  type EffectVariable,
  type Inclusion,
  type InclusionReason,
} from "../types.js";
import { passOver } from "./fuel.js";
import type { Solver } from "./solver.js";

type Member = Effect | EffectVariable;

/**
 * Inclusions that allow the same as the given ones, without those of the `inner` variables that only
 * pass effects along. `added` are variables that the result needs, and that each use must copy.
 */
export function takeShortcuts(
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
