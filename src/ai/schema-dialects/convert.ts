import type { JsonMembers, JsonTree } from "../tolerant-json/tree.js";
import type { Reshaping } from "./reshaping.js";
import type { Shape } from "./shape.js";

/** Two entries of a map have the same key, so one of them would be lost. */
export class RepeatedKey extends Error {}

/** Whatever does not have the form that was asked for is left for validation to judge. */
export function toOriginal(value: JsonTree, declared: Shape, reshaping: Reshaping): JsonTree {
  const shape = reshaping.select(declared, value, "sent");
  if (shape?.kind === "list" && Array.isArray(value)) {
    return value.map((item) => toOriginal(item, shape.item, reshaping));
  }
  if (shape?.kind === "tuple" && hasExactly(value, Object.keys(shape.items))) {
    return shape.items.map((item, at) => toOriginal(value.get(String(at))!, item, reshaping));
  }
  const members: JsonMembers = new Map();
  if (shape?.kind === "map" && Array.isArray(value) && value.every(isEntry)) {
    for (const entry of value) {
      const key = entry.get("key") as string;
      if (members.has(key)) {
        throw new RepeatedKey(`the key ${JSON.stringify(key)} appears twice`);
      }
      members.set(key, toOriginal(entry.get("value")!, shape.value, reshaping));
    }
    return members;
  }
  if (shape?.kind !== "record" || !(value instanceof Map)) return value;
  for (const [key, member] of value) {
    const field = shape.fields.get(key);
    if (field && member === null && reshaping.nullMeansAbsent(field)) continue;
    members.set(key, field ? toOriginal(member, field.shape, reshaping) : member);
  }
  return members;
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
