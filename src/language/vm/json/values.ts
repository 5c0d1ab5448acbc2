import { JSON_NULL } from "../../check/builtin-types.js";
import { Fault } from "../../../support/fault.js";
import { MAX_JSON_NESTING } from "../../../support/limits.js";
import { limitExceeded } from "../../../support/work.js";
import { showFloat } from "../show.js";
import { COMPOUND_BYTES, CONS_BYTES } from "../sizes.js";
import { Compound, RecordLayout } from "../values.js";

export const NULL = new Compound(JSON_NULL);

/** A member of an object has its key `first` and its value `second`. */
export const MEMBER = new RecordLayout(["key", "value"]);

/** A `Json` value and the list cell that holds it. */
export const NODE_BYTES = COMPOUND_BYTES + CONS_BYTES;

export function nestedTooDeeply(): Fault {
  return limitExceeded("JSON nesting", `more than ${MAX_JSON_NESTING} levels`);
}

export function notFinite(number: number): Fault {
  return new Fault("ScriptError", `JSON has no way to write the number ${showFloat(number)}`);
}
