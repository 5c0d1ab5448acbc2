/** What the readers of each format have in common. */
import { MAX_JSON_NESTING, MEGABYTE } from "../../../support/limits.js";
import { BadRow, type Json } from "../row.js";
import type { DecimalMark } from "./numbers.js";

export const MAX_ROW_BYTES = 64 * MEGABYTE;

/** The user's answers to what a file leaves open. */
export interface InputOptions {
  /** A label that `TextDecoder` knows. */
  readonly encoding?: string;
  readonly decimal?: DecimalMark;
  /** 0 for a single column without a header. */
  readonly headerLine?: number;
  /** How many rows at the end are not data. */
  readonly footerRows?: number;
}

export type Reading = { readonly line?: number } & (
  { readonly data: Json } | { readonly problem: string }
);

/** A file that has been read through once, so that nothing in it can still stop the batch. */
export interface RowSource {
  readonly count: number;
  /** Reading a row is put off until it is asked for, as a rerun skips most. */
  rows(): AsyncIterable<() => Reading>;
}

export type Warn = (message: string) => void;

export function attempt(line: number | undefined, read: () => Json): Reading {
  try {
    return { line, data: read() };
  } catch (error) {
    if (error instanceof BadRow) return { line, problem: error.message };
    throw error;
  }
}

/**
 * Refuses what could not be written as JSON again, on its way to a worker: a number too large to hold
 * would turn into `null`, and deep nesting would overflow the stack.
 */
export function requireWritable(data: Json): Json {
  for (let level = [data], depth = 0; level.length > 0; depth++) {
    const below: Json[] = [];
    for (const part of level) {
      if (part === Infinity || part === -Infinity)
        throw new BadRow("a number is too large to hold");
      if (typeof part !== "object" || part === null) continue;
      if (depth === MAX_JSON_NESTING) {
        throw new BadRow(`it is nested more than ${MAX_JSON_NESTING} levels deep`);
      }
      for (const child of Object.values(part)) below.push(child);
    }
    level = below;
  }
  return data;
}
