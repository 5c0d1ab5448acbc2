import { Fuel, type Pausable, type Work } from "../../../support/work.js";

/** A schema with one spelling for each idea: no `allOf`, no lists of types, no drafts. */
export type SchemaShape = Form & Notes;

export interface Notes {
  readonly title?: string;
  readonly description?: string;
  /** The keywords that the form does not express. */
  readonly constraints?: readonly Constraint[];
}

export type Constraint = readonly [keyword: string, value: unknown];

type Form =
  | { readonly kind: "any" | "never" }
  | { readonly kind: "scalar"; readonly type: string }
  | { readonly kind: "literal"; readonly values: readonly unknown[] }
  | { readonly kind: "list"; readonly item: SchemaShape }
  | { readonly kind: "tuple"; readonly items: readonly SchemaShape[] }
  | { readonly kind: "map"; readonly value: SchemaShape }
  | RecordForm
  | { readonly kind: "union"; readonly options: readonly SchemaShape[] }
  | { readonly kind: "ref"; readonly definition: Definition };

export interface RecordForm {
  readonly kind: "record";
  readonly fields: ReadonlyMap<string, ShapeField>;
  /** What other keys may hold. Left out when the schema neither invites nor forbids them. */
  readonly rest?: SchemaShape;
}

export interface ShapeField {
  readonly shape: SchemaShape;
  readonly isRequired: boolean;
}

export interface Definition {
  readonly name: string;
  /** Filled in after the references to it, which may be its own. */
  shape: SchemaShape;
}

export const ANY: SchemaShape = { kind: "any" };
export const NEVER: SchemaShape = { kind: "never" };

export function innerShapes(shape: SchemaShape): readonly SchemaShape[] {
  switch (shape.kind) {
    case "list":
      return [shape.item];
    case "tuple":
      return shape.items;
    case "map":
      return [shape.value];
    case "record":
      return Array.from(shape.fields.values(), (field) => field.shape);
    case "union":
      return shape.options;
    case "ref":
      return [shape.definition.shape];
    default:
      return [];
  }
}

/** Sees through references and unions, and remembers what it found. */
export class Alternatives {
  private readonly known = new Map<SchemaShape, readonly SchemaShape[]>();

  constructor(private readonly effort: Effort) {}

  of(shape: SchemaShape): readonly SchemaShape[] {
    if (shape.kind !== "ref" && shape.kind !== "union") return [shape];
    let options = this.known.get(shape);
    if (options !== undefined) return options;
    this.effort.descend();
    if (shape.kind === "ref") {
      options = this.of(shape.definition.shape);
    } else {
      const all = shape.options.flatMap((child) => {
        const found = this.of(child);
        this.effort.spend(found.length);
        return found;
      });
      options = [...new Set(all)];
      this.known.set(shape, options);
    }
    this.effort.ascend();
    return options;
  }

  admitNull(shape: SchemaShape): boolean {
    return this.of(shape).some(
      (option) =>
        option.kind === "any" ||
        (option.kind === "scalar" && option.type === "null") ||
        (option.kind === "literal" && option.values.includes(null)),
    );
  }
}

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
export class Effort extends Fuel {
  private depth = 0;

  constructor(schema: unknown, work: Work) {
    let paidSteps = USUAL_STEPS_FOR_A_VALUE * countValues(schema);
    const charge = (_steps: number, total: number): void => {
      const unpaid = Math.ceil(total - paidSteps);
      if (unpaid <= 0) return;
      paidSteps += unpaid;
      work.hold(STEP_BYTES * unpaid);
    };
    super(MAX_STEPS, () => new Inexpressible("the schema is too complex to rewrite"), charge);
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
