/** The natives that convert by type. Each is made once for a place that calls it. */
import { OK, RESULT } from "../../check/builtin-types.js";
import { expand } from "../../check/type-structure.js";
import type { Type } from "../../check/types.js";
import { FromJson, JsonMismatch } from "../data/from-json.js";
import { RecordTypes } from "../data/record-types.js";
import { SchemaWriter } from "../data/schema.js";
import { ToJson } from "../data/to-json.js";
import { jsonEncoder } from "../json/encode.js";
import { andThen, resumably } from "../pieces.js";
import { COMPOUND_BYTES } from "../sizes.js";
import { err, ok, type Compound, type Value } from "../values.js";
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
