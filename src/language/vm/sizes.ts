/** What values take on a 64-bit V8 heap, in bytes. Boxed floats are added when measuring. */
import { INLINE_FIELDS } from "./values.js";

export const SLOT_BYTES = 8;
export const BOXED_NUMBER_BYTES = 16;
export const CONS_BYTES = 48;
export const PACKED_NODE_BYTES = 56;
/** With the room that an array keeps for growing, and its copy while it does. */
export const PACKED_ELEMENT_BYTES = 24;
export const COMPOUND_BYTES = 72;
export const MAP_NODE_BYTES = 72;
export const STRING_HEADER_BYTES = 24;
/** A fiber beside the first, with the promises that drive it. */
export const FIBER_BYTES = 2048;

const ARRAY_BYTES = 48;
const CLOSURE_BYTES = 48;
const BYTES_HEADER_BYTES = 200;

export function compoundBytes(fields: number): number {
  if (fields <= INLINE_FIELDS) return COMPOUND_BYTES;
  return COMPOUND_BYTES + ARRAY_BYTES + SLOT_BYTES * (fields - INLINE_FIELDS);
}

export function closureBytes(captured: number): number {
  return CLOSURE_BYTES + ARRAY_BYTES + SLOT_BYTES * captured;
}

/** `length` is in UTF-16 units. V8 may get by with one byte for each, but doesn't tell. */
export function stringBytes(length: number): number {
  return STRING_HEADER_BYTES + 2 * length;
}

export function floatArrayBytes(length: number): number {
  return byteArrayBytes(Float64Array.BYTES_PER_ELEMENT * length);
}

export function byteArrayBytes(length: number): number {
  return BYTES_HEADER_BYTES + length;
}
