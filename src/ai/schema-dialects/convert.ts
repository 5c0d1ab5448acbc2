import { Pace } from "../../support/pace.js";
import type { Pausable, Work } from "../../support/work.js";
import { isContainer, TREE_BYTES, type JsonMembers, type JsonTree } from "../tolerant-json/tree.js";
import type { Reshaping } from "./reshaping.js";
import type { Field, Shape } from "./shape.js";

/** Two entries of a map have the same key, so one of them would be lost. */
export class RepeatedKey extends Error {}

const STEPS_FOR_A_BRANCH = 10;

/**
 * Whatever does not have the form that was asked for is left for validation to judge. A value in
 * which nothing changes is given back, not copied.
 */
export function toOriginal(
  value: JsonTree,
  shape: Shape,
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

  *restore(value: JsonTree, declared: Shape): Pausable<JsonTree> {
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

  private *items(given: JsonTree[], shapeAt: (index: number) => Shape): Pausable<JsonTree> {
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

  private *map(entries: readonly JsonMembers[], shape: Shape): Pausable<JsonTree> {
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

  private *record(given: JsonMembers, fields: ReadonlyMap<string, Field>): Pausable<JsonTree> {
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

export function toSent(value: JsonTree, declared: Shape, reshaping: Reshaping): JsonTree {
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
