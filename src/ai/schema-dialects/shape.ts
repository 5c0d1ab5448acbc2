import type { Effort } from "./effort.js";

/** A schema with one spelling for each idea: no `allOf`, no lists of types, no drafts. */
export type Shape = Form & Notes;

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
  | { readonly kind: "list"; readonly item: Shape }
  | { readonly kind: "tuple"; readonly items: readonly Shape[] }
  | { readonly kind: "map"; readonly value: Shape }
  | RecordForm
  | { readonly kind: "union"; readonly options: readonly Shape[] }
  | { readonly kind: "ref"; readonly definition: Definition };

export interface RecordForm {
  readonly kind: "record";
  readonly fields: ReadonlyMap<string, Field>;
  /** What other keys may hold. Left out when the schema neither invites nor forbids them. */
  readonly rest?: Shape;
}

export interface Field {
  readonly shape: Shape;
  readonly isRequired: boolean;
}

export interface Definition {
  readonly name: string;
  /** Filled in after the references to it, which may be its own. */
  shape: Shape;
}

export const ANY: Shape = { kind: "any" };
export const NEVER: Shape = { kind: "never" };

export function childrenOf(shape: Shape): readonly Shape[] {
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
  private readonly known = new Map<Shape, readonly Shape[]>();

  constructor(private readonly effort: Effort) {}

  of(shape: Shape): readonly Shape[] {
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

  admitNull(shape: Shape): boolean {
    return this.of(shape).some(
      (option) =>
        option.kind === "any" ||
        (option.kind === "scalar" && option.type === "null") ||
        (option.kind === "literal" && option.values.includes(null)),
    );
  }
}
