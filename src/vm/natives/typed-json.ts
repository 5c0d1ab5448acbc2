/** The natives that convert by type. Each is made once for a place that calls it. */
import { OK, RESULT } from "../../check/builtin-types.js";
import { expand } from "../../check/type-structure.js";
import type { Type } from "../../check/types.js";
import { encodeJson } from "../json/encode.js";
import type { Meter } from "../meter.js";
import { RecordTypes } from "../record-types.js";
import { COMPOUND_BYTES } from "../sizes.js";
import { JsonMismatch, JsonReader } from "../typed-json/read.js";
import { SchemaWriter } from "../typed-json/schema.js";
import { toJson } from "../typed-json/write.js";
import { err, ok, type Compound, type Value } from "../values.js";
import type { Native } from "./native.js";

export function toJsonNative(type: Type): Native {
  const records = new RecordTypes();
  return (meter, value: Value) => toJson(value, type, records, meter);
}

export function fromJsonNative(type: Type): Native {
  const records = new RecordTypes();
  return (meter, json: Compound) => {
    meter.allocate(COMPOUND_BYTES);
    try {
      return ok(new JsonReader(records, meter).read(json, type));
    } catch (error) {
      if (!(error instanceof JsonMismatch)) throw error;
      meter.allocateString(error.message.length);
      return err(error.message);
    }
  };
}

export function schemaNative(type: Type): Native {
  const records = new RecordTypes();
  return (meter) => new SchemaWriter(records, meter).document(type);
}

/** What a tool returned, as `Result[string, string]`: a string as it is, and all else as JSON. */
export function toolOutcomeNative(declared: Type): Native {
  const records = new RecordTypes();
  const type = expand(declared);
  const textOf = (value: Value, valueType: Type, meter: Meter): string =>
    typeof value === "string" ? value : encodeJson(meter, toJson(value, valueType, records, meter));
  return (meter, value: Value) => {
    meter.allocate(COMPOUND_BYTES);
    if (type.kind !== "named" || type.definition !== RESULT) return ok(textOf(value, type, meter));
    const result = value as Compound;
    const [success, failure] = type.arguments as [Type, Type];
    return result.shape === OK
      ? ok(textOf(result.at(0), success, meter))
      : err(textOf(result.at(0), failure, meter));
  };
}
