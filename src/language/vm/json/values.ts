import { Fault } from "../../../support/fault.js";
import { MAX_JSON_NESTING } from "../../../support/limits.js";
import { limitExceeded } from "../../../support/work.js";
import {
  JSON_ARRAY,
  JSON_BOOL,
  JSON_NULL,
  JSON_NUMBER,
  JSON_OBJECT,
  JSON_STRING,
} from "../../check/builtin-types.js";
import type { Constructor } from "../../check/types.js";
import type { Meter } from "../meter.js";
import { showFloat } from "../show.js";
import { COMPOUND_BYTES, CONS_BYTES } from "../sizes.js";
import { Compound, makeList, RecordLayout, type Value } from "../values.js";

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

export type JsonMember = readonly [key: string, value: Compound];

/** Makes `Json` values, and charges for them. */
export class JsonBuilder {
  constructor(private readonly meter: Meter) {}

  scalar(value: string | number | boolean): Compound {
    if (typeof value === "string") return this.node(JSON_STRING, value);
    return this.node(typeof value === "number" ? JSON_NUMBER : JSON_BOOL, value);
  }

  array(elements: readonly Compound[]): Compound {
    return this.node(JSON_ARRAY, makeList(elements));
  }

  object(members: readonly JsonMember[]): Compound {
    return this.node(JSON_OBJECT, makeList(members.map(([key, value]) => this.member(key, value))));
  }

  member(key: string, value: Compound): Compound {
    this.meter.allocate(COMPOUND_BYTES);
    return new Compound(MEMBER, key, value);
  }

  node(constructor: Constructor, content: Value): Compound {
    this.meter.step(1);
    this.meter.allocate(NODE_BYTES);
    return new Compound(constructor, content);
  }
}
