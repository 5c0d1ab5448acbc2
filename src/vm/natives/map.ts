import { mapInsert, mapLookup, mapRemove } from "../map.js";
import { MapCursor } from "../map-cursor.js";
import type { Meter } from "../meter.js";
import { PIECE, resumably } from "../pieces.js";
import { COMPOUND_BYTES } from "../sizes.js";
import { Compound, TUPLE, type List, type MapValue, type Value } from "../values.js";
import { ListBuilder } from "./list.js";
import { option, type Natives } from "./native.js";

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

export const mapNatives: Natives = {
  empty: () => null,
  size: (_meter, map: MapValue) => map?.size ?? 0,
  insert: (meter, map: MapValue, key: Value, value: Value) => mapInsert(map, key, value, meter),
  remove: (meter, map: MapValue, key: Value) => mapRemove(map, key, meter),
  lookup: (meter, map: MapValue, key: Value) => option(meter, mapLookup(map, key, meter)),
  member: (meter, map: MapValue, key: Value) => mapLookup(map, key, meter) !== undefined,
  keys: (meter, map: MapValue) => collect(meter, map, (key) => key),
  values: (meter, map: MapValue) => collect(meter, map, (_key, value) => value),
  toList(meter, map: MapValue) {
    meter.allocate(COMPOUND_BYTES * (map?.size ?? 0));
    return collect(meter, map, (key, value) => new Compound(TUPLE, key, value));
  },
};
