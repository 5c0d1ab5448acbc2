/** The natives that convert by type. Each is made once for a place that calls it. */
import { MAX_JSON_NESTING } from "../../../support/limits.js";
import { JSON_ARRAY, JSON_NUMBER, JSON_OBJECT, OK, RESULT } from "../../check/builtin-types.js";
import { expand } from "../../check/type-structure.js";
import type { Type } from "../../check/types.js";
import { FromJson, JsonMismatch } from "../data/from-json.js";
import { RecordTypes } from "../data/mapping.js";
import { SchemaWriter } from "../data/schema.js";
import { ToJson } from "../data/to-json.js";
import { jsonEncoder } from "../json/encode.js";
import { WrittenNumber } from "../json/numbers.js";
import { JsonBuilder, nestedTooDeeply } from "../json/values.js";
import type { Meter } from "../meter.js";
import { andThen, Conversion, resumably, type Level } from "../pieces.js";
import { COMPOUND_BYTES } from "../sizes.js";
import { Cons, err, ok, type Compound, type List, type Value } from "../values.js";
import type { Native } from "./native.js";

export function toJsonNative(type: Type): Native {
  const records = new RecordTypes();
  return (meter, value: Value) =>
    resumably(meter, new ToJson(value, type, records, meter).pieces());
}

export function fromJsonNative(type: Type): Native {
  const records = new RecordTypes();
  return (meter, json: Compound) => {
    meter.allocate(COMPOUND_BYTES);
    const next = new FromJson(json, type, records, meter).pieces();
    return resumably(meter, () => {
      try {
        const value = next();
        return value === undefined ? undefined : ok(value);
      } catch (error) {
        if (!(error instanceof JsonMismatch)) throw error;
        meter.allocateString(error.message.length);
        return err(error.message);
      }
    });
  };
}

export function schemaNative(type: Type): Native {
  const records = new RecordTypes();
  return (meter) => resumably(meter, new SchemaWriter(type, records, meter).document());
}

/** What a tool returned, as `Result[string, string]`: a string as it is, and all else as JSON. */
export function toolOutcomeNative(declared: Type): Native {
  const records = new RecordTypes();
  const type = expand(declared);
  const isResult = type.kind === "named" && type.definition === RESULT;
  return (meter, returned: Value) => {
    meter.allocate(COMPOUND_BYTES);
    const isOk = !isResult || (returned as Compound).shape === OK;
    const wrap = isOk ? ok : err;
    const value = isResult ? (returned as Compound).at(0) : returned;
    if (typeof value === "string") return wrap(value);
    const json = new ToJson(value, isResult ? type.arguments[isOk ? 0 : 1]! : type, records, meter);
    const text = andThen(json.pieces(), (written) => jsonEncoder(meter, written));
    return resumably(
      meter,
      andThen(text, (encoded) => () => wrap(encoded)),
    );
  };
}

// A value for a template. It is `toJson`'s form, tagged so as to keep what plain JavaScript would
// lose: that `5.0` is a float, and the order of keys such as "2024". A list is `["list", …]`, an
// object `["fields", key, value, …]`, and a float `["float", text]`.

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
