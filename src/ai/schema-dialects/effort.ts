/** A schema has no equivalent in a subset. The message says why. */
export class Inexpressible extends Error {}

const MAX_SCHEMA_NESTING = 200;
const MAX_SCHEMA_VALUES = 1_000_000;
const MAX_STEPS = 200_000;
const MAX_EXPANSION_DEPTH = 100;

/** Bounds the work on one schema, since references and unions multiply. */
export class Effort {
  private steps = 0;
  private depth = 0;

  spend(steps: number): void {
    this.steps += steps;
    if (this.steps > MAX_STEPS) throw new Inexpressible("the schema is too complex to rewrite");
  }

  deeper<T>(work: () => T): T {
    this.spend(1);
    if (++this.depth > MAX_EXPANSION_DEPTH) {
      throw new Inexpressible("the schema is nested too deeply, or is defined as itself");
    }
    const result = work();
    this.depth--;
    return result;
  }
}

/** Whether plain recursion may walk it. An object that contains itself counts as too deep. */
export function isWalkable(schema: unknown): boolean {
  let values = 0;
  const visit = (value: unknown, depth: number): boolean => {
    if (++values > MAX_SCHEMA_VALUES || depth > MAX_SCHEMA_NESTING) return false;
    if (typeof value !== "object" || value === null) return true;
    return Object.values(value).every((child) => visit(child, depth + 1));
  };
  return visit(schema, 0);
}
