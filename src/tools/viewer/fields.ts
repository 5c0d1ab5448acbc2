/** Reads a journal's values, which leave defaults out and may have been edited, without ever failing. */
import { isStoredObject, type Stored, type StoredObject } from "../../journal/stored.js";

type Field = Stored | undefined;

export function objectIn(value: Field): StoredObject {
  return isStoredObject(value) ? value : {};
}

export function objectsIn(value: Field): StoredObject[] {
  return Array.isArray(value) ? value.filter(isStoredObject) : [];
}

export function textIn(value: Field): string {
  return typeof value === "string" ? value : "";
}

export function numberIn(value: unknown): number {
  return typeof value === "number" ? value : 0;
}

/** The first field of `{tag, values}`. */
export function payloadOf(variant: Field): Field {
  const { values } = objectIn(variant);
  return Array.isArray(values) ? values[0] : undefined;
}
