/**
 * A value for a template. It is `toJson`'s form, tagged so as to keep what plain JavaScript would
 * lose: that `5.0` is a float, and the order of keys such as "2024". A list is `["list", …]`, an
 * object `["fields", key, value, …]`, and a float `["float", text]`.
 */
import { JSON_ARRAY, JSON_NUMBER, JSON_OBJECT } from "../../check/builtin-types.js";
import type { Type } from "../../check/types.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import { JsonBuilder } from "../json/builder.js";
import { nestedTooDeeply } from "../json/values.js";
import { RecordTypes } from "../record-types.js";
import { toJson } from "../typed-json/write.js";
import type { Compound, List, Value } from "../values.js";
import type { Native } from "./native.js";

export function taggedNative(type: Type): Native {
  const records = new RecordTypes();
  return (meter, value: Value) => {
    const json = new JsonBuilder(meter);
    const floats = new Set<Compound>();

    const tag = (node: Compound, depth: number): Compound => {
      if (depth > MAX_JSON_NESTING) throw nestedTooDeeply();
      meter.step(1);
      const { shape, first } = node;
      if (shape === JSON_NUMBER && (floats.has(node) || !Number.isSafeInteger(first))) {
        const text = Object.is(first, -0) ? "-0" : String(Number(first));
        return json.array([json.scalar("float"), json.scalar(text)]);
      }
      if (shape !== JSON_ARRAY && shape !== JSON_OBJECT) return node;
      const parts = [json.scalar(shape === JSON_ARRAY ? "list" : "fields")];
      for (let cell = first as List; cell !== null; cell = cell.tail) {
        const part = cell.head as Compound;
        if (shape === JSON_ARRAY) parts.push(tag(part, depth + 1));
        else parts.push(json.scalar(part.first as string), tag(part.second as Compound, depth + 1));
      }
      return json.array(parts);
    };

    return tag(toJson(value, type, records, meter, floats), 0);
  };
}
