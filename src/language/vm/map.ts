/**
 * `Map` is a persistent weight-balanced tree: an update copies one path. These functions recurse
 * only as deep as the tree, which is logarithmic in its size.
 */
import { compareValues } from "./compare.js";
import type { Meter } from "./meter.js";
import { MAP_NODE_BYTES } from "./sizes.js";
import { MapNode, type MapValue, type Value } from "./values.js";

/** A subtree may weigh this many times as much as its sibling. */
const MAX_IMBALANCE = 3;
/** An inner grandchild that is this much heavier than the outer one needs a double rotation. */
const DOUBLE_ROTATION_RATIO = 2;

/** How `key` compares with the key of the next node on the way down. */
export type KeyOrder = (key: Value, other: Value, meter: Meter) => number;

export function mapLookup(
  map: MapValue,
  key: Value,
  meter: Meter,
  compare: KeyOrder = compareValues,
): Value | undefined {
  let node = map;
  while (node !== null) {
    const order = compare(key, node.key, meter);
    if (order === 0) return node.value;
    node = order < 0 ? node.left : node.right;
  }
  return undefined;
}

/** The empty map is `null`. */
export function mapInsert(
  map: MapValue,
  key: Value,
  value: Value,
  meter: Meter,
  compare: KeyOrder = compareValues,
): MapNode {
  if (map === null) {
    meter.allocate(MAP_NODE_BYTES);
    return new MapNode(key, value, null, null);
  }
  meter.suspect(MAP_NODE_BYTES);
  const order = compare(key, map.key, meter);
  if (order === 0) return new MapNode(key, value, map.left, map.right);
  return order < 0
    ? balance(map, mapInsert(map.left, key, value, meter, compare), map.right)
    : balance(map, map.left, mapInsert(map.right, key, value, meter, compare));
}

export function mapRemove(
  map: MapValue,
  key: Value,
  meter: Meter,
  compare: KeyOrder = compareValues,
): MapValue {
  if (map === null) return null;
  meter.suspect(MAP_NODE_BYTES);
  const order = compare(key, map.key, meter);
  if (order < 0) return balance(map, mapRemove(map.left, key, meter, compare), map.right);
  if (order > 0) return balance(map, map.left, mapRemove(map.right, key, meter, compare));
  if (map.right === null) return map.left;
  let successor = map.right;
  while (successor.left !== null) successor = successor.left;
  return balance(successor, map.left, withoutFirst(map.right, meter));
}

function withoutFirst(map: MapNode, meter: Meter): MapValue {
  meter.suspect(MAP_NODE_BYTES);
  return map.left === null ? map.right : balance(map, withoutFirst(map.left, meter), map.right);
}

function weight(map: MapValue): number {
  return map === null ? 1 : map.size + 1;
}

function join(entry: MapNode, left: MapValue, right: MapValue): MapNode {
  return new MapNode(entry.key, entry.value, left, right);
}

/** Joins subtrees that were in balance before one of them gained or lost an entry. */
function balance(entry: MapNode, left: MapValue, right: MapValue): MapNode {
  if (weight(right) > MAX_IMBALANCE * weight(left)) return rotateLeft(entry, left, right!);
  if (weight(left) > MAX_IMBALANCE * weight(right)) return rotateRight(entry, left!, right);
  return join(entry, left, right);
}

function rotateLeft(entry: MapNode, left: MapValue, right: MapNode): MapNode {
  const inner = right.left;
  if (inner === null || weight(inner) < DOUBLE_ROTATION_RATIO * weight(right.right)) {
    return join(right, join(entry, left, inner), right.right);
  }
  return join(inner, join(entry, left, inner.left), join(right, inner.right, right.right));
}

function rotateRight(entry: MapNode, left: MapNode, right: MapValue): MapNode {
  const inner = left.right;
  if (inner === null || weight(inner) < DOUBLE_ROTATION_RATIO * weight(left.left)) {
    return join(left, left.left, join(entry, inner, right));
  }
  return join(inner, join(left, left.left, inner.left), join(entry, inner.right, right));
}
