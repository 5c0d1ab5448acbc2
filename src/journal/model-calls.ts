/** What the outcome of a model call tells a journal. */
import { traitsOf } from "../effects/index.js";
import type { Outcome } from "./journal.js";
import { isStoredObject, type Stored, type StoredObject } from "./stored.js";

/** The `Ok` or `Err` of a model call. A stream has one only in its last batch. */
export function replyOf(op: string, { result }: Outcome): Stored | undefined {
  const { modelCall } = traitsOf(op);
  if (modelCall === "whole") return result;
  return (modelCall && isStoredObject(result) && result.result) || undefined;
}

/** The `AIError` that a model call gave the script. */
export function errorOf(op: string, outcome: Outcome): StoredObject | undefined {
  const reply = replyOf(op, outcome);
  if (!isStoredObject(reply) || reply.tag !== "Err" || !Array.isArray(reply.values))
    return undefined;
  const [error] = reply.values;
  return isStoredObject(error) ? error : undefined;
}

/** A reply that didn't fit its schema is no such call: it was given, and paid for. */
export function isUnansweredCall(op: string, outcome: Outcome): boolean {
  const error = errorOf(op, outcome);
  return error !== undefined && error.code !== "SchemaValidation";
}
