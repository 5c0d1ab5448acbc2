/**
 * A value for a template. It is `toJson`'s form, tagged so as to keep what plain JavaScript would
 * lose: that `5.0` is a float, and the order of keys such as "2024". A list is `["list", …]`, an
 * object `["fields", key, value, …]`, and a float `["float", text]`.
 */
import { JSON_ARRAY, JSON_NUMBER, JSON_OBJECT } from "../../check/builtin-types.js";
import type { Type } from "../../check/types.js";
import { MAX_JSON_NESTING } from "../../../support/limits.js";
import { Conversion, type Level } from "../data/conversion.js";
import { RecordTypes } from "../data/record-types.js";
import { ToJson } from "../data/to-json.js";
import { JsonBuilder } from "../json/builder.js";
import { WrittenNumber } from "../json/numbers.js";
import { nestedTooDeeply } from "../json/values.js";
import type { Meter } from "../meter.js";
import { andThen, resumably } from "../pieces.js";
import { Cons, type Compound, type List, type Value } from "../values.js";
import type { Native } from "./native.js";

export function taggedNative(type: Type): Native {
  const records = new RecordTypes();
  return (meter, value: Value) => {
    const floats = new Set<Compound>();
    const json = new ToJson(value, type, records, meter, floats).pieces();
    return resumably(
      meter,
      andThen(json, (root) => new Tagging(root, floats, meter).pieces()),
    );
  };
}

class Tagging extends Conversion<Compound> {
  private readonly json: JsonBuilder;

  constructor(
    private readonly root: Compound,
    private readonly floats: ReadonlySet<Compound>,
    meter: Meter,
  ) {
    super(meter);
    this.json = new JsonBuilder(meter);
  }

  protected begin(): Compound {
    return this.tag(this.root, 0);
  }

  private tag(node: Compound, depth: number): Compound {
    if (depth > MAX_JSON_NESTING) throw nestedTooDeeply();
    const { json } = this;
    const { shape, first } = node;
    this.meter.step(1);
    // A template has no integer that could hold it.
    if (node instanceof WrittenNumber && node.isInteger) return json.scalar(node.digits);
    if (shape === JSON_NUMBER && (this.floats.has(node) || !Number.isSafeInteger(first))) {
      const text = Object.is(first, -0) ? "-0" : String(Number(first));
      return json.array([json.scalar("float"), json.scalar(text)]);
    }
    if (shape !== JSON_ARRAY && shape !== JSON_OBJECT) return node;
    return this.enter(this.container(first as List, shape === JSON_ARRAY, depth));
  }

  private *container(parts: List, isArray: boolean, depth: number): Level<Compound> {
    const tagged = new Cons(this.json.scalar(isArray ? "list" : "fields"), null);
    for (let cell = parts, last = tagged; cell !== null; cell = cell.tail) {
      const part = cell.head as Compound;
      if (!isArray) last = last.tail = new Cons(this.json.scalar(part.first as string), null);
      const value = yield this.tag(isArray ? part : (part.second as Compound), depth + 1);
      last = last.tail = new Cons(value, null);
    }
    return this.json.node(JSON_ARRAY, tagged);
  }
}
