/** What passes between a batch and whatever runs its rows. All of it is plain JSON. */
import type { AIErrorCode, Usage } from "../../ai/index.js";
import type { ScriptFrame } from "../../runtime/api.js";
import { shortened } from "../../support/words.js";

export type Json = null | boolean | number | string | Json[] | PlainObject;
export type PlainObject = { [key: string]: Json };

export function isPlainObject(data: unknown): data is PlainObject {
  return typeof data === "object" && data !== null && !Array.isArray(data);
}

/** Gives nothing if the text is not JSON. Unlike `parseJson`, it gives plain numbers only. */
export function parsePlain(text: string): Json | undefined {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return undefined;
  }
}

export function parseObject(text: string): PlainObject | undefined {
  const data = parsePlain(text);
  return isPlainObject(data) ? data : undefined;
}

export interface Row {
  /** Counts data rows from 1. */
  readonly number: number;
  /** Where it starts in the file, if that is known. */
  readonly line?: number;
  /** Free of the file's format and conventions: `decodeRow` needs only this and the entry. */
  readonly data: Json;
}

export interface RowError {
  /** `BadRow`, `Err`, or the code of a `RunError`. */
  readonly code: string;
  readonly message: string;
  /** What the entry's `Err` held. */
  readonly value?: Json;
  readonly aiError?: PlainObject;
  readonly scriptStack?: readonly ScriptFrame[];
}

export type RowResult = ({ readonly value: Json } | { readonly error: RowError }) & {
  readonly usage: Usage;
};

/** The row has no result yet, and no other row can get one: the reason is for the user. */
export interface Postponed {
  readonly postponed: string;
}

export interface RowRunner {
  /** A row that fails resolves too. Rejects only if the batch can't go on. */
  run(row: Row, signal: AbortSignal): Promise<RowResult | Postponed>;
  /** Told once the row's line is in the output. */
  written?(row: number, result: RowResult): void;
}

/** One row doesn't fit, and fails alone. */
export class BadRow extends Error {}

/** The batch can't start, or can't go on. The message has the cause and the remedy. */
export class BatchError extends Error {}

const MAX_QUOTED_LENGTH = 60;

export function quoted(text: string): string {
  return JSON.stringify(shortened(text, MAX_QUOTED_LENGTH));
}

/** Mended by a key, a flag or credit, and not by any change to the row. */
const OF_THE_SETUP: readonly unknown[] = [
  "AuthFailed",
  "BudgetExhausted",
  "ModelNotFound",
  "ProviderNotFound",
] satisfies AIErrorCode[];

/**
 * Whether a row failed only because no model could be reached, so that it is not finished. The
 * `AIError` either ended its run or is what the entry returned.
 */
export function isOutage({ aiError, value }: Partial<RowError>): boolean {
  const cause = aiError ?? value;
  if (!isPlainObject(cause) || typeof cause.code !== "string") return false;
  // Without a status, it is the script's own budget of turns that ran out.
  if (cause.code === "BudgetExhausted" && !cause.status) return false;
  return (
    cause.retryable === true || (cause.retryable === false && OF_THE_SETUP.includes(cause.code))
  );
}
