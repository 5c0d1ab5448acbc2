import { startComparing } from "./compare.js";
import type { KeyOrder } from "./map.js";
import type { Meter } from "./meter.js";
import { resumably, type Pieces } from "./pieces.js";
import type { MapValue, Value } from "./values.js";

/**
 * Comparing two keys that have parts can take any time, and a map's own functions can't pause. So
 * this finds the way to `key` first, and `finish` then follows it with the answers that it is given.
 */
export function afterSearch<Result extends Value>(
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
