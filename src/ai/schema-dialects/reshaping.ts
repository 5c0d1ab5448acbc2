import type { Pausable } from "../../support/work.js";
import type { JsonTree } from "../tolerant-json/tree.js";
import { Inexpressible, type Effort } from "./effort.js";
import { ANY_ARRAY, ANY_OBJECT, areDisjoint, matches, sizeOf, type Outline } from "./outline.js";
import { Alternatives, childrenOf, type Field, type Shape } from "./shape.js";
import type { Subset } from "./subsets.js";

/** A look-up in a set is much less work than reading a schema. */
const LOOK_UP_STEPS = 0.02;

/** A value as the user's schema describes it, or as the adapted one does. */
export type Side = "original" | "sent";

type Branch = { readonly shape: Shape } & Readonly<Record<Side, Outline>>;

/**
 * Where a closed subset changes the form of values: a map becomes a list of entries, a tuple an
 * object, and an absent key null. Mapping back needs to know a union's branch, so a union whose
 * branches change and cannot be told apart at a glance is inexpressible.
 */
export class Reshaping {
  private readonly alternatives: Alternatives;
  private readonly branches = new Map<Shape, readonly Branch[]>();
  private readonly branchesOfOptions = new Map<readonly Shape[], readonly Branch[]>();
  private readonly outlined = new Map<Shape, Branch | undefined>();
  private readonly changing = new Map<Shape, boolean>();
  private readonly distinct = new Map<Branch, Set<Branch>>();
  private readonly nullsForAbsence = new Map<Field, boolean>();

  constructor(
    private readonly subset: Subset,
    private readonly effort: Effort,
  ) {
    this.alternatives = new Alternatives(effort);
  }

  /** Where null is a value of the key, it stays one. */
  nullMeansAbsent(field: Field): boolean {
    if (this.subset.hasOptionalKeys || field.isRequired) return false;
    if (!this.nullsForAbsence.has(field)) {
      this.nullsForAbsence.set(field, !this.alternatives.admitNull(field.shape));
    }
    return this.nullsForAbsence.get(field)!;
  }

  get fillsAbsentKeys(): boolean {
    return !this.subset.hasOptionalKeys;
  }

  changes(root: Shape): boolean {
    if (!this.subset.isClosed) return false;
    if (!this.changing.has(root)) this.changing.set(root, this.reachesChange(root));
    return this.changing.get(root)!;
  }

  private reachesChange(root: Shape): boolean {
    const reached = new Set([root]);
    for (const shape of reached) {
      if (shape.kind === "map" || shape.kind === "tuple") return true;
      const fields = shape.kind === "record" && this.fillsAbsentKeys ? shape.fields.values() : [];
      if ([...fields].some((field) => !field.isRequired)) return true;
      if (this.changing.get(shape) === true) return true;
      if (this.changing.get(shape) === false) continue;
      const children = childrenOf(shape);
      this.effort.spend(children.length);
      for (const child of children) reached.add(child);
    }
    for (const shape of reached) this.changing.set(shape, false);
    return false;
  }

  /** Called for each shape that is sent, so that converting values needs no more effort. */
  *prepare(shape: Shape): Pausable {
    if ((shape.kind !== "union" && shape.kind !== "ref") || this.branches.has(shape)) return;
    const options = this.alternatives.of(shape);
    const checked = this.branchesOfOptions.get(options);
    this.branches.set(shape, checked ?? (yield* this.checkedBranches(options)));
  }

  private *checkedBranches(options: readonly Shape[]): Pausable<readonly Branch[]> {
    const branches = options.flatMap((option) => {
      if (!this.outlined.has(option)) this.outlined.set(option, this.branchOf(option));
      return this.outlined.get(option) ?? [];
    });
    for (const branch of branches) {
      if (branches.length > 1 && this.changes(branch.shape)) this.tellApart(branch, branches);
      yield;
    }
    this.branchesOfOptions.set(options, branches);
    return branches;
  }

  /** A recursive type offers the same branches at each use, so a pair is compared only once. */
  private tellApart(one: Branch, others: readonly Branch[]): void {
    const known = this.distinct.get(one) ?? new Set([one]);
    this.distinct.set(one, known);
    this.effort.spend(others.length * LOOK_UP_STEPS);
    for (const other of others) {
      if (known.has(other)) continue;
      this.effort.spend((sizeOf(one.sent) + sizeOf(other.sent)) * LOOK_UP_STEPS);
      if (!areDisjoint(one.sent, other.sent) || !areDisjoint(one.original, other.original)) {
        throw new Inexpressible("the branches of a union could not be told apart once adapted");
      }
      known.add(other);
    }
  }

  /** How many branches `select` may have to try. */
  countBranches(shape: Shape): number {
    return this.branches.get(shape)?.length ?? 0;
  }

  /** The shape that a value on the given side has, references and unions seen through. */
  select(shape: Shape, value: JsonTree, side: Side): Shape | undefined {
    const branches = this.branches.get(shape);
    if (branches === undefined) return shape;
    if (branches.length === 1) return branches[0]!.shape;
    return branches.find((branch) => matches(branch[side], value))?.shape;
  }

  private branchOf(shape: Shape): Branch | undefined {
    switch (shape.kind) {
      case "list":
        return { shape, original: ANY_ARRAY, sent: ANY_ARRAY };
      case "map":
        return { shape, original: ANY_OBJECT, sent: ANY_ARRAY };
      case "tuple": {
        this.effort.spend(shape.items.length);
        const required = shape.items.map((_, index) => String(index));
        const sent = { ...ANY_OBJECT, required, allowed: new Set(required) };
        return { shape, original: ANY_ARRAY, sent };
      }
      case "record": {
        const original = this.outlineOf(shape.fields);
        const required = this.fillsAbsentKeys ? [...shape.fields.keys()] : original.required;
        return { shape, original, sent: { ...original, required } };
      }
      default:
        return undefined;
    }
  }

  private outlineOf(fields: ReadonlyMap<string, Field>): Outline {
    const required = [...fields.keys()].filter((key) => fields.get(key)!.isRequired);
    const tags = new Map<string, ReadonlySet<unknown>>();
    for (const key of required) {
      const [only, other] = this.alternatives.of(fields.get(key)!.shape);
      if (only?.kind === "literal" && !other) tags.set(key, new Set(only.values));
    }
    const outline = { ...ANY_OBJECT, required, allowed: new Set(fields.keys()), tags };
    this.effort.spend(fields.size + sizeOf(outline) * LOOK_UP_STEPS);
    return outline;
  }
}
