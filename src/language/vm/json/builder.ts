import {
  JSON_ARRAY,
  JSON_BOOL,
  JSON_NUMBER,
  JSON_OBJECT,
  JSON_STRING,
} from "../../check/builtin-types.js";
import type { Constructor } from "../../check/types.js";
import type { Meter } from "../meter.js";
import { COMPOUND_BYTES } from "../sizes.js";
import { Compound, makeList, type Value } from "../values.js";
import { MEMBER, NODE_BYTES } from "./values.js";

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
