import { JsonNumber, type JsonTree } from "../tolerant-json/tree.js";

/** What a glance at a container shows: enough to tell the branches of a union apart. */
export interface Outline {
  readonly container: "array" | "object";
  readonly required: readonly string[];
  /** Left out when any key may appear. */
  readonly allowed?: ReadonlySet<string>;
  /** The required keys that have only a few possible values. */
  readonly tags: ReadonlyMap<string, ReadonlySet<unknown>>;
}

export const ANY_ARRAY: Outline = { container: "array", required: [], tags: new Map() };
export const ANY_OBJECT: Outline = { ...ANY_ARRAY, container: "object" };

export function sizeOf({ required, tags }: Outline): number {
  return [...tags.values()].reduce((sum, values) => sum + values.size, 1 + required.length);
}

export function areDisjoint(one: Outline, other: Outline): boolean {
  if (one.container !== other.container) return true;
  if (needsWhatIsRefused(one, other) || needsWhatIsRefused(other, one)) return true;
  return [...one.tags].some(([key, values]) => {
    const others = other.tags.get(key);
    return others !== undefined && ![...values].some((value) => others.has(value));
  });
}

function needsWhatIsRefused({ required }: Outline, { allowed }: Outline): boolean {
  return allowed !== undefined && required.some((key) => !allowed.has(key));
}

export function matches({ container, required, allowed, tags }: Outline, value: JsonTree): boolean {
  if (container === "array") return Array.isArray(value);
  if (!(value instanceof Map) || !required.every((key) => value.has(key))) return false;
  for (const [key, values] of tags) {
    const tag = value.get(key);
    if (!values.has(tag instanceof JsonNumber ? Number(tag.text) : tag)) return false;
  }
  if (allowed === undefined) return true;
  return value.size <= allowed.size && [...value.keys()].every((key) => allowed.has(key));
}
