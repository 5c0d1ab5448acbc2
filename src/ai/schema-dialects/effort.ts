import type { Pausable, Work } from "../../support/work.js";

/** A schema has no equivalent in a subset. The message says why. */
export class Inexpressible extends Error {}

const MAX_SCHEMA_NESTING = 200;
const MAX_SCHEMA_VALUES = 1_000_000;
const MAX_STEPS = 200_000;
const MAX_EXPANSION_DEPTH = 100;
/** What a schema takes when nothing multiplies. Its room is charged with the request's. */
const USUAL_STEPS_FOR_A_VALUE = 10;
const STEP_BYTES = 64;

/** Bounds the work on one schema, since references and unions multiply. */
export class Effort {
  private steps = 0;
  private depth = 0;
  private paidSteps: number;

  constructor(
    schema: unknown,
    private readonly work: Work,
  ) {
    this.paidSteps = USUAL_STEPS_FOR_A_VALUE * countValues(schema);
  }

  spend(steps: number): void {
    this.steps += steps;
    if (this.steps > MAX_STEPS) throw new Inexpressible("the schema is too complex to rewrite");
    const unpaid = Math.ceil(this.steps - this.paidSteps);
    if (unpaid <= 0) return;
    this.paidSteps += unpaid;
    this.work.hold(STEP_BYTES * unpaid);
  }

  descend(): void {
    this.spend(1);
    if (++this.depth > MAX_EXPANSION_DEPTH) {
      throw new Inexpressible("the schema is nested too deeply, or is defined as itself");
    }
  }

  ascend(): void {
    this.depth--;
  }

  *deeper<Result>(task: Pausable<Result>): Pausable<Result> {
    this.descend();
    yield;
    const result = yield* task;
    this.ascend();
    return result;
  }
}

/** Whether plain recursion may walk it. An object that contains itself counts as too deep. */
export function isWalkable(schema: unknown): boolean {
  return countValues(schema) < Infinity;
}

function countValues(schema: unknown): number {
  let values = 0;
  const visit = (value: unknown, depth: number): boolean => {
    if (++values > MAX_SCHEMA_VALUES || depth > MAX_SCHEMA_NESTING) return false;
    if (typeof value !== "object" || value === null) return true;
    return Object.values(value).every((child) => visit(child, depth + 1));
  };
  return visit(schema, 0) ? values : Infinity;
}

/** `map`, for a change that may pause. */
export function* mapPausing<Item, Result>(
  items: Iterable<Item>,
  change: (item: Item) => Pausable<Result>,
): Pausable<Result[]> {
  const results: Result[] = [];
  for (const item of items) results.push(yield* change(item));
  return results;
}
