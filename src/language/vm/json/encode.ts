import { MAX_JSON_NESTING } from "../../../support/limits.js";
import { JSON_ARRAY, JSON_NUMBER, JSON_OBJECT, JSON_STRING } from "../../check/builtin-types.js";
import type { Meter } from "../meter.js";
import { PIECE, type Pieces } from "../pieces.js";
import { TextBuilder } from "../text.js";
import type { Compound, List } from "../values.js";
import { WrittenNumber } from "./numbers.js";
import { nestedTooDeeply, notFinite } from "./values.js";

/** An array or an object that is being written. */
interface Level {
  readonly isArray: boolean;
  rest: List;
  isFirst: boolean;
}

/** Compact, with members in their order. */
export function jsonEncoder(meter: Meter, json: Compound): Pieces<string> {
  const text = new TextBuilder(meter);
  const levels: Level[] = [];
  /** What is left of a long string. */
  let unfinished: { readonly string: string; readonly start: number } | undefined;
  /** The value of the member whose key was written last. */
  let due: Compound | undefined;

  const quote = (string: string, from: number): void => {
    const start = text.addQuoted(string, from);
    unfinished = start === undefined ? undefined : { string, start };
  };

  const begin = (node: Compound): void => {
    const { shape, first } = node;
    meter.step(1);
    if (node instanceof WrittenNumber) return text.add(node.digits);
    if (shape === JSON_STRING) return quote(first as string, 0);
    if (shape === JSON_NUMBER && !Number.isFinite(first)) throw notFinite(first as number);
    if (shape !== JSON_ARRAY && shape !== JSON_OBJECT) {
      return text.add(String((first as number | boolean | undefined) ?? null));
    }
    if (levels.length >= MAX_JSON_NESTING) throw nestedTooDeeply();
    const isArray = shape === JSON_ARRAY;
    text.add(isArray ? "[" : "{");
    levels.push({ isArray, rest: first as List, isFirst: true });
  };

  const writeNext = (level: Level): void => {
    const { isArray, rest } = level;
    if (due) {
      text.add(":");
      begin(due);
      due = undefined;
      return;
    }
    if (rest === null) {
      levels.pop();
      return text.add(isArray ? "]" : "}");
    }
    if (!level.isFirst) text.add(",");
    level.isFirst = false;
    level.rest = rest.tail;
    const item = rest.head as Compound;
    if (isArray) return begin(item);
    quote(item.first as string, 0);
    due = item.second as Compound;
  };

  begin(json);
  return () => {
    if (unfinished) quote(unfinished.string, unfinished.start);
    for (let count = 0; levels.length > 0 && !unfinished; count++) {
      writeNext(levels[levels.length - 1]!);
      if (count === PIECE || meter.shouldYield) return undefined;
    }
    return unfinished ? undefined : text.finish();
  };
}
