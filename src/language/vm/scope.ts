import type { AIMode } from "../../support/standard-effects.js";
import type { EffectLimit, FunctionDefinition } from "../check/typed.js";

/** What the running functions' signatures say about operations. */
export interface EffectScope {
  readonly mode: AIMode;
  /** The innermost. */
  readonly budget?: OperationBudget;
}

/** What is left of an `@limit` during one call of a function. */
interface OperationBudget {
  readonly limit: EffectLimit;
  readonly functionName: string | undefined;
  readonly outer: OperationBudget | undefined;
  /** `Infinity` for one that hides the budgets of its effect that lie further out. */
  left: number;
}

export const ROOT_SCOPE: EffectScope = { mode: "fixed" };

/** The scope for a call of `definition`: `scope` itself, unless the call changes something. */
export function enterScope(scope: EffectScope, definition: FunctionDefinition): EffectScope {
  let budget = scope.budget;
  for (const limit of definition.limits) {
    if (isImplied(limit, budget)) continue;
    budget = { limit, functionName: definition.name, outer: budget, left: limit.count };
  }
  const mode = definition.mode ?? scope.mode;
  return mode === scope.mode && budget === scope.budget ? scope : { mode, budget };
}

/** The scope in which operations of `effect` count against none of the present budgets. */
export function withoutBudgets(scope: EffectScope, effect: string): EffectScope {
  const hidden = nextBudget(scope.budget, effect);
  return hidden ? { ...scope, budget: { ...hidden, outer: scope.budget, left: Infinity } } : scope;
}

function nextBudget(
  from: OperationBudget | undefined,
  effect: string,
): OperationBudget | undefined {
  let budget = from;
  while (budget && budget.limit.effect !== effect) budget = budget.outer;
  return budget?.left === Infinity ? undefined : budget;
}

/** A budget that can't run out first is not opened, which keeps tail loops in constant space. */
function isImplied(
  { effect, count }: EffectLimit,
  innermost: OperationBudget | undefined,
): boolean {
  for (
    let budget = nextBudget(innermost, effect);
    budget;
    budget = nextBudget(budget.outer, effect)
  ) {
    if (budget.left <= count) return true;
  }
  return false;
}

/** Spends one operation of `effect`. If a budget has none left, returns it and spends nothing. */
export function spendOperation(scope: EffectScope, effect: string): OperationBudget | undefined {
  const innermost = nextBudget(scope.budget, effect);
  for (let budget = innermost; budget; budget = nextBudget(budget.outer, effect)) {
    if (budget.left <= 0) return budget;
  }
  for (let budget = innermost; budget; budget = nextBudget(budget.outer, effect)) budget.left--;
  return undefined;
}
