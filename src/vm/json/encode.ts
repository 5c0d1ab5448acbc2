import { JSON_ARRAY, JSON_NUMBER, JSON_OBJECT, JSON_STRING } from "../../check/builtin-types.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import type { Meter } from "../meter.js";
import { TextBuilder } from "../text.js";
import type { Compound, List } from "../values.js";
import { nestedTooDeeply, notFinite } from "./values.js";

/** Compact, with members in their order. The nesting limit bounds the recursion. */
export function encodeJson(meter: Meter, json: Compound): string {
  const text = new TextBuilder(meter);

  const write = ({ shape, first }: Compound, depth: number): void => {
    meter.step(1);
    if (shape === JSON_STRING) return text.addQuoted(first as string);
    if (shape === JSON_NUMBER && !Number.isFinite(first)) throw notFinite(first as number);
    if (shape !== JSON_ARRAY && shape !== JSON_OBJECT) {
      return text.add(String((first as number | boolean | undefined) ?? null));
    }
    if (depth >= MAX_JSON_NESTING) throw nestedTooDeeply();
    const isArray = shape === JSON_ARRAY;
    text.add(isArray ? "[" : "{");
    for (let cell = first as List; cell !== null; cell = cell.tail) {
      const item = cell.head as Compound;
      if (!isArray) {
        text.addQuoted(item.first as string);
        text.add(":");
      }
      write(isArray ? item : (item.second as Compound), depth + 1);
      if (cell.tail !== null) text.add(",");
    }
    text.add(isArray ? "]" : "}");
  };

  write(json, 0);
  return text.finish();
}
