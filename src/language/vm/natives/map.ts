import { startComparing } from "../compare.js";
import { mapInsert, mapLookup, mapRemove, type KeyOrder } from "../map.js";
import type { Meter } from "../meter.js";
import { PIECE, resumably, type Pieces } from "../pieces.js";
import { COMPOUND_BYTES } from "../sizes.js";
import { Compound, MapCursor, TUPLE, type List, type MapValue, type Value } from "../values.js";
import { ListBuilder } from "./list.js";
import { option, type Native, type Natives } from "./native.js";

function collect(meter: Meter, map: MapValue, pick: (key: Value, value: Value) => Value): List {
  const list = new ListBuilder(meter);
  const cursor = new MapCursor(map);
  return resumably(meter, () => {
    for (let count = 0; count < PIECE; count++) {
      const entry = cursor.next();
      if (!entry) return list.finish();
      list.add(pick(entry.key, entry.value));
    }
    return undefined;
  });
}

type KeyOperation = (
  meter: Meter,
  map: MapValue,
  key: Value,
  value: Value,
  compare?: KeyOrder,
) => Value;

function byKey(operation: KeyOperation): Native {
  // Apart, so that a number or a string doesn't pay for the closure.
  const pausing: KeyOperation = (meter, map, key, value) =>
    afterSearch(meter, map, key, (answers) => operation(meter, map, key, value, answers));
  return (meter, map: MapValue, key: Value, value: Value) =>
    typeof key === "object" ? pausing(meter, map, key, value) : operation(meter, map, key, value);
}

export const mapNatives: Natives = {
  empty: () => null,
  size: (_meter, map: MapValue) => map?.size ?? 0,
  insert: byKey((meter, map, key, value, compare) => mapInsert(map, key, value, meter, compare)),
  remove: byKey((meter, map, key, _, compare) => mapRemove(map, key, meter, compare)),
  lookup: byKey((meter, map, key, _, compare) =>
    option(meter, mapLookup(map, key, meter, compare)),
  ),
  member: byKey((meter, map, key, _, compare) => mapLookup(map, key, meter, compare) !== undefined),
  keys: (meter, map: MapValue) => collect(meter, map, (key) => key),
  values: (meter, map: MapValue) => collect(meter, map, (_key, value) => value),
  toList(meter, map: MapValue) {
    meter.allocate(COMPOUND_BYTES * (map?.size ?? 0));
    return collect(meter, map, (key, value) => new Compound(TUPLE, key, value));
  },
};

/**
 * Comparing two keys that have parts can take any time, and a map's own functions can't pause. So
 * this finds the way to `key` first, and `finish` then follows it with the answers that it is given.
 */
function afterSearch<Result extends Value>(
  meter: Meter,
  map: MapValue,
  key: Value,
  finish: (answers: KeyOrder) => Result,
): Result {
  const orders: number[] = [];
  let followed = 0;
  let node = map;
  let comparison: { next: Pieces<number> } | undefined;
  return resumably(meter, () => {
    while (node !== null) {
      const order = (comparison ??= startComparing(key, node.key, meter)).next();
      if (order === undefined) return undefined;
      comparison = undefined;
      orders.push(order);
      node = order === 0 ? null : order < 0 ? node.left : node.right;
    }
    return finish(() => orders[followed++]!);
  });
}
