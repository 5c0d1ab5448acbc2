import type { Constructor, Type } from "../../check/types.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import { JsonBuilder, type JsonMember } from "../json/builder.js";
import { nestedTooDeeply, NULL } from "../json/values.js";
import { mapEntries } from "../map.js";
import type { Meter } from "../meter.js";
import type { RecordTypes } from "../record-types.js";
import { CONS_BYTES } from "../sizes.js";
import { recordField, type Compound, type List, type MapValue, type Value } from "../values.js";
import { formOf, isWrappedNull, mayBeNull, membersOf, SOME_KEY, TAG } from "./mapping.js";

/** `floats` receives the numbers whose type is `float`, which JSON itself doesn't show. */
export function toJson(
  root: Value,
  rootType: Type,
  records: RecordTypes,
  meter: Meter,
  floats?: Set<Compound>,
): Compound {
  const json = new JsonBuilder(meter);

  // One function with plain loops, so that the nesting limit comes before the end of the stack.
  const write = (value: Value, type: Type, depth: number): Compound => {
    if (depth > MAX_JSON_NESTING) throw nestedTooDeeply();
    if (typeof value !== "object") {
      const scalar = json.scalar(value);
      if (floats && isFloat(type)) floats.add(scalar);
      return scalar;
    }
    meter.step(1);
    meter.allocate(CONS_BYTES);
    const form = formOf(type);
    const compound = value as Compound;
    const elements: Compound[] = [];
    const members: JsonMember[] = [];
    switch (form.kind) {
      case "primitive":
        return NULL;
      case "any":
        return compound;
      case "enum":
        return json.scalar((compound.shape as Constructor).name);
      case "option": {
        if (compound.size === 0) return NULL;
        const inner = write(compound.at(0), form.element, depth);
        return mayBeNull(form.element) && isWrappedNull(inner, meter)
          ? json.object([[SOME_KEY, inner]])
          : inner;
      }
      case "list":
        for (let cell = value as List; cell !== null; cell = cell.tail) {
          elements.push(write(cell.head, form.element, depth + 1));
        }
        return json.array(elements);
      case "tuple":
        for (const [index, element] of form.elements.entries()) {
          elements.push(write(compound.at(index), element, depth + 1));
        }
        return json.array(elements);
      case "map":
        for (const entry of mapEntries(value as MapValue)) {
          members.push([entry.key as string, write(entry.value, form.element, depth + 1)]);
        }
        return json.object(members);
      case "record":
        for (const [name, field] of records.view(form.type).fields) {
          members.push([name, write(recordField(compound, name), field, depth + 1)]);
        }
        return json.object(members);
      case "union": {
        const constructor = compound.shape as Constructor;
        members.push([TAG, json.scalar(constructor.name)]);
        for (const [index, member] of membersOf(constructor, form.type).entries()) {
          members.push([member.key, write(compound.at(index), member.type, depth + 1)]);
        }
        return json.object(members);
      }
    }
  };

  return write(root, rootType, 0);
}

function isFloat(type: Type): boolean {
  const form = formOf(type);
  return form.kind === "primitive" && form.name === "float";
}
