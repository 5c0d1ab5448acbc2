import { isContainer, JsonNumber, TREE_BYTES } from "../../../data/json/tree.js";
import type { JsonMembers, JsonTree } from "../../../data/json/tree.js";
import { Pace, type Pausable, type Work } from "../../../support/work.js";
import { Alternatives, Inexpressible, innerShapes } from "./shape.js";
import type { Effort, SchemaShape, ShapeField } from "./shape.js";
import type { Subset } from "./subset.js";

/** A look-up in a set is much less work than reading a schema. */
const LOOK_UP_STEPS = 0.02;

/** A value as the user's schema describes it, or as the adapted one does. */
type Side = "original" | "sent";

type Branch = { readonly shape: SchemaShape } & Readonly<Record<Side, Outline>>;

/**
 * Where a closed subset changes the form of values: a map becomes a list of entries, a tuple an
 * object, and an absent key null. Mapping back needs to know a union's branch, so a union whose
 * branches change and cannot be told apart at a glance is inexpressible.
 */
export class Reshaping {
  private readonly alternatives: Alternatives;
  private readonly branches = new Map<SchemaShape, readonly Branch[]>();
  private readonly branchesOfOptions = new Map<readonly SchemaShape[], readonly Branch[]>();
  private readonly outlined = new Map<SchemaShape, Branch | undefined>();
  private readonly changing = new Map<SchemaShape, boolean>();
  private readonly distinct = new Map<Branch, Set<Branch>>();
  private readonly nullsForAbsence = new Map<ShapeField, boolean>();

  constructor(
    private readonly subset: Subset,
    private readonly effort: Effort,
  ) {
    this.alternatives = new Alternatives(effort);
  }

  /** Where null is a value of the key, it stays one. */
  nullMeansAbsent(field: ShapeField): boolean {
    if (this.subset.hasOptionalKeys || field.isRequired) return false;
    if (!this.nullsForAbsence.has(field)) {
      this.nullsForAbsence.set(field, !this.alternatives.admitNull(field.shape));
    }
    return this.nullsForAbsence.get(field)!;
  }

  get fillsAbsentKeys(): boolean {
    return !this.subset.hasOptionalKeys;
  }

  changes(root: SchemaShape): boolean {
    if (!this.subset.isClosed) return false;
    if (!this.changing.has(root)) this.changing.set(root, this.reachesChange(root));
    return this.changing.get(root)!;
  }

  private reachesChange(root: SchemaShape): boolean {
    const reached = new Set([root]);
    for (const shape of reached) {
      if (shape.kind === "map" || shape.kind === "tuple") return true;
      const fields = shape.kind === "record" && this.fillsAbsentKeys ? shape.fields.values() : [];
      if ([...fields].some((field) => !field.isRequired)) return true;
      if (this.changing.get(shape) === true) return true;
      if (this.changing.get(shape) === false) continue;
      const children = innerShapes(shape);
      this.effort.spend(children.length);
      for (const child of children) reached.add(child);
    }
    for (const shape of reached) this.changing.set(shape, false);
    return false;
  }

  /** Called for each shape that is sent, so that converting values needs no more effort. */
  *prepare(shape: SchemaShape): Pausable {
    if ((shape.kind !== "union" && shape.kind !== "ref") || this.branches.has(shape)) return;
    const options = this.alternatives.of(shape);
    const checked = this.branchesOfOptions.get(options);
    this.branches.set(shape, checked ?? (yield* this.checkedBranches(options)));
  }

  private *checkedBranches(options: readonly SchemaShape[]): Pausable<readonly Branch[]> {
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
  countBranches(shape: SchemaShape): number {
    return this.branches.get(shape)?.length ?? 0;
  }

  /** The shape that a value on the given side has, references and unions seen through. */
  select(shape: SchemaShape, value: JsonTree, side: Side): SchemaShape | undefined {
    const branches = this.branches.get(shape);
    if (branches === undefined) return shape;
    if (branches.length === 1) return branches[0]!.shape;
    return branches.find((branch) => matches(branch[side], value))?.shape;
  }

  private branchOf(shape: SchemaShape): Branch | undefined {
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

  private outlineOf(fields: ReadonlyMap<string, ShapeField>): Outline {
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

/** What a glance at a container shows: enough to tell the branches of a union apart. */
interface Outline {
  readonly container: "array" | "object";
  readonly required: readonly string[];
  /** Left out when any key may appear. */
  readonly allowed?: ReadonlySet<string>;
  /** The required keys that have only a few possible values. */
  readonly tags: ReadonlyMap<string, ReadonlySet<unknown>>;
}

const ANY_ARRAY: Outline = { container: "array", required: [], tags: new Map() };
const ANY_OBJECT: Outline = { ...ANY_ARRAY, container: "object" };

function sizeOf({ required, tags }: Outline): number {
  return [...tags.values()].reduce((sum, values) => sum + values.size, 1 + required.length);
}

function areDisjoint(one: Outline, other: Outline): boolean {
  if (one.container !== other.container) return true;
  if (needsWhatIsRefused(one, other) || needsWhatIsRefused(other, one)) return true;
  return [...one.tags].some(([key, values]) => {
    const others = other.tags.get(key);
    return others !== undefined && ![...values].some((value) => others.has(value));
  });
}

function needsWhatIsRefused({ required }: Outline, { allowed }: Outline): boolean {
  return allowed !== undefined && required.some((key) => !allowed.has(key));
}

function matches({ container, required, allowed, tags }: Outline, value: JsonTree): boolean {
  if (container === "array") return Array.isArray(value);
  if (!(value instanceof Map) || !required.every((key) => value.has(key))) return false;
  for (const [key, values] of tags) {
    const tag = value.get(key);
    if (!values.has(tag instanceof JsonNumber ? Number(tag.text) : tag)) return false;
  }
  if (allowed === undefined) return true;
  return value.size <= allowed.size && [...value.keys()].every((key) => allowed.has(key));
}

/** Two entries of a map have the same key, so one of them would be lost. */
export class RepeatedKey extends Error {}

const STEPS_FOR_A_BRANCH = 10;

/**
 * Whatever does not have the form that was asked for is left for validation to judge. A value in
 * which nothing changes is given back, not copied.
 */
export function toOriginal(
  value: JsonTree,
  shape: SchemaShape,
  reshaping: Reshaping,
  work: Work,
): Pausable<JsonTree> {
  return new Restorer(reshaping, work).restore(value, shape);
}

class Restorer {
  private readonly pace = new Pace();

  constructor(
    private readonly reshaping: Reshaping,
    private readonly work: Work,
  ) {}

  *restore(value: JsonTree, declared: SchemaShape): Pausable<JsonTree> {
    if (this.pace.isDue(1 + STEPS_FOR_A_BRANCH * this.reshaping.countBranches(declared))) yield;
    const shape = isContainer(value) ? this.reshaping.select(declared, value, "sent") : undefined;
    if (shape?.kind === "list" && Array.isArray(value)) {
      return yield* this.items(value, () => shape.item);
    }
    if (shape?.kind === "tuple" && hasExactly(value, Object.keys(shape.items))) {
      this.work.hold(TREE_BYTES.array + TREE_BYTES.item * value.size);
      const items = shape.items.map((_, at) => value.get(String(at))!);
      return yield* this.items(items, (at) => shape.items[at]!);
    }
    if (shape?.kind === "map" && Array.isArray(value) && value.every(isEntry)) {
      return yield* this.map(value, shape.value);
    }
    if (shape?.kind !== "record" || !(value instanceof Map)) return value;
    return yield* this.record(value, shape.fields);
  }

  private *items(given: JsonTree[], shapeAt: (index: number) => SchemaShape): Pausable<JsonTree> {
    let items = given;
    for (let index = 0; index < given.length; index++) {
      const item = yield* this.restore(given[index]!, shapeAt(index));
      if (item === given[index]) continue;
      if (items === given) {
        this.work.hold(TREE_BYTES.array + TREE_BYTES.item * given.length);
        items = given.slice();
      }
      items[index] = item;
    }
    return items;
  }

  private *map(entries: readonly JsonMembers[], shape: SchemaShape): Pausable<JsonTree> {
    this.work.hold(TREE_BYTES.object + TREE_BYTES.member * entries.length);
    const members: JsonMembers = new Map();
    for (const entry of entries) {
      const key = entry.get("key") as string;
      if (members.has(key)) throw new RepeatedKey(`the key ${JSON.stringify(key)} appears twice`);
      this.pace.steps += key.length;
      members.set(key, yield* this.restore(entry.get("value")!, shape));
    }
    return members;
  }

  private *record(given: JsonMembers, fields: ReadonlyMap<string, ShapeField>): Pausable<JsonTree> {
    const members: JsonMembers = new Map();
    let isChanged = false;
    for (const [key, member] of given) {
      const field = fields.get(key);
      if (this.pace.isDue(key.length)) yield;
      if (field && member === null && this.reshaping.nullMeansAbsent(field)) {
        isChanged = true;
        continue;
      }
      const restored = field ? yield* this.restore(member, field.shape) : member;
      isChanged ||= restored !== member;
      members.set(key, restored);
    }
    if (!isChanged) return given;
    this.work.hold(TREE_BYTES.object + TREE_BYTES.member * members.size);
    return members;
  }
}

export function toSent(value: JsonTree, declared: SchemaShape, reshaping: Reshaping): JsonTree {
  const shape = reshaping.select(declared, value, "original");
  if (shape?.kind === "list" && Array.isArray(value)) {
    return value.map((item) => toSent(item, shape.item, reshaping));
  }
  if (shape?.kind === "tuple" && Array.isArray(value) && value.length === shape.items.length) {
    return new Map(
      value.map((item, at) => [String(at), toSent(item, shape.items[at]!, reshaping)]),
    );
  }
  if (!(value instanceof Map)) return value;
  if (shape?.kind === "map") {
    return Array.from(value, ([key, member]) =>
      new Map<string, JsonTree>()
        .set("key", key)
        .set("value", toSent(member, shape.value, reshaping)),
    );
  }
  if (shape?.kind !== "record") return value;
  const members: JsonMembers = new Map(value);
  for (const [key, field] of shape.fields) {
    if (value.has(key)) members.set(key, toSent(value.get(key)!, field.shape, reshaping));
    else if (!field.isRequired && reshaping.fillsAbsentKeys) members.set(key, null);
  }
  return members;
}

export function hasExactly(value: JsonTree, keys: readonly string[]): value is JsonMembers {
  return value instanceof Map && value.size === keys.length && keys.every((key) => value.has(key));
}

function isEntry(value: JsonTree): value is JsonMembers {
  return hasExactly(value, ["key", "value"]) && typeof value.get("key") === "string";
}
