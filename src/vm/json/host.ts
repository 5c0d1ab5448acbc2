/** Between `Json` values and plain JavaScript. The nesting limit bounds the recursion. */
import {
  JSON_ARRAY,
  JSON_BOOL,
  JSON_NUMBER,
  JSON_OBJECT,
  JSON_STRING,
} from "../../check/builtin-types.js";
import { Fault } from "../../support/fault.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import type { Meter } from "../meter.js";
import { COMPOUND_BYTES, CONS_BYTES } from "../sizes.js";
import { Compound, makeList, type List, type Value } from "../values.js";
import { MEMBER, nestedTooDeeply, NODE_BYTES, notFinite, NULL } from "./values.js";

const ORDINARY_PROPERTY = { configurable: true, enumerable: true, writable: true };

/** Copies plain JSON. For any part that is not, `reject` throws, given the keys that lead to it. */
export function jsonFromHost(
  data: unknown,
  meter: Meter,
  reject: (part: unknown, path: readonly (string | number)[]) => never,
): Value {
  const path: (string | number)[] = [];

  const child = (key: string | number, part: unknown): Value => {
    path.push(key);
    const value = convert(part);
    path.pop();
    return value;
  };

  const convert = (part: unknown): Value => {
    meter.step(1);
    meter.allocate(NODE_BYTES);
    if (part === null) return NULL;
    if (typeof part === "boolean") return new Compound(JSON_BOOL, part);
    if (typeof part === "number" && Number.isFinite(part)) return new Compound(JSON_NUMBER, part);
    if (typeof part === "string") {
      meter.allocateString(part.length);
      return new Compound(JSON_STRING, part);
    }
    if (!Array.isArray(part) && !isPlainObject(part)) return reject(part, path);
    if (path.length >= MAX_JSON_NESTING) throw nestedTooDeeply();
    const children: Value[] = [];
    if (Array.isArray(part)) {
      for (let index = 0; index < part.length; index++) children.push(child(index, part[index]));
      return new Compound(JSON_ARRAY, makeList(children));
    }
    for (const [key, member] of Object.entries(part)) {
      // An absent member, as `JSON.stringify` sees it too.
      if (member === undefined) continue;
      meter.allocate(COMPOUND_BYTES);
      meter.allocateString(key.length);
      children.push(new Compound(MEMBER, key, child(key, member)));
    }
    return new Compound(JSON_OBJECT, makeList(children));
  };

  return convert(data);
}

function isPlainObject(data: unknown): data is object {
  if (typeof data !== "object" || data === null) return false;
  const prototype: unknown = Object.getPrototypeOf(data);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A JavaScript object can't hold a key twice, so a repeated key is a `ScriptError`. */
export function jsonToHost(value: Value, meter: Meter, depth = 0): unknown {
  const { shape, first } = value as Compound;
  meter.step(1);
  meter.allocate(CONS_BYTES);
  if (shape === JSON_NUMBER && !Number.isFinite(first)) throw notFinite(first as number);
  if (shape === JSON_STRING) meter.copyOut((first as string).length);
  if (shape !== JSON_ARRAY && shape !== JSON_OBJECT) return first ?? null;
  if (depth >= MAX_JSON_NESTING) throw nestedTooDeeply();
  if (shape === JSON_ARRAY) {
    const elements: unknown[] = [];
    for (let cell = first as List; cell !== null; cell = cell.tail) {
      elements.push(jsonToHost(cell.head, meter, depth + 1));
    }
    return elements;
  }
  const members: Record<string, unknown> = {};
  for (let cell = first as List; cell !== null; cell = cell.tail) {
    const member = cell.head as Compound;
    const key = member.first as string;
    meter.copyOut(key.length);
    if (Object.hasOwn(members, key)) {
      throw new Fault("ScriptError", `a JSON object has the key ${JSON.stringify(key)} twice`);
    }
    const copy = jsonToHost(member.second as Value, meter, depth + 1);
    // Assignment would take `__proto__` for the prototype.
    if (key in members) Object.defineProperty(members, key, { ...ORDINARY_PROPERTY, value: copy });
    else members[key] = copy;
  }
  return members;
}
