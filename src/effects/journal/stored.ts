/** A handler's data as JSON. What JSON lacks is an object whose one key starts with `$`. */
import { Fault } from "../../support/fault.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";

export type Stored = null | boolean | number | string | Stored[] | StoredObject;
export interface StoredObject {
  [key: string]: Stored;
}

/** One level of a script's value takes up to three here. */
const MAX_DEPTH = 3 * MAX_JSON_NESTING;

export function isStoredObject(value: unknown): value is StoredObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** `undefined` is left out of an object and is `null` elsewhere, which the gate reads alike. */
export function store(data: unknown, depth = 0): Stored {
  if (typeof data === "string" || typeof data === "boolean") return data;
  if (typeof data === "number") {
    if (Object.is(data, -0)) return { $float: "-0" };
    return Number.isFinite(data) ? data : { $float: String(data) };
  }
  if (typeof data !== "object" || data === null) return null;
  if (depth > MAX_DEPTH) throw new Fault("HostError", "a value is nested too deeply to record");
  if (data instanceof Uint8Array) return { $bytes: Buffer.from(data).toString("base64") };
  if (data instanceof Map) return { $map: store([...(data as Map<unknown, unknown>)], depth) };
  if (Array.isArray(data)) return Array.from(data, (each) => store(each, depth + 1));
  const members: [string, Stored][] = [];
  for (const [key, value] of Object.entries(data)) {
    if (value === undefined) continue;
    members.push([key.startsWith("$") ? `$${key}` : key, store(value, depth + 1)]);
  }
  return Object.fromEntries(members);
}

export function restore(stored: Stored | undefined): unknown {
  if (Array.isArray(stored)) return stored.map(restore);
  if (!isStoredObject(stored)) return stored;
  const { $float, $bytes, $map } = stored;
  if (typeof $float === "string") return Number($float);
  if (typeof $bytes === "string") return Buffer.from($bytes, "base64");
  if (Array.isArray($map) && $map.every(Array.isArray)) {
    return new Map(restore($map) as [unknown, unknown][]);
  }
  return Object.fromEntries(
    Object.entries(stored).map(([key, value]) => [key.replace(/^\$/, ""), restore(value)]),
  );
}

/** Changes each piece of text, but no key, constructor's name or encoding of bytes. */
export function mapText(stored: Stored, change: (text: string) => string): Stored {
  if (typeof stored === "string") return change(stored);
  if (Array.isArray(stored)) return stored.map((each) => mapText(each, change));
  if (!isStoredObject(stored) || "$bytes" in stored || "$float" in stored) return stored;
  return Object.fromEntries(
    Object.entries(stored).map(([key, value]) => [
      key,
      key === "tag" && "values" in stored ? value : mapText(value, change),
    ]),
  );
}
