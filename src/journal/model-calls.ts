/** What a journal has to know about particular operations. Any other is taken to change something. */
import type { Outcome } from "./journal.js";
import { isStoredObject, type Stored } from "./stored.js";

const GENERATE = "std/ai.generate";
export const OPEN_STREAM = "std/ai.openStream";
export const GET_ARGS = "std/env.getArgs";
export const PULL = "std/ai.pull";
/** A model call that went to a script's own handler. It is a step as it draws on a shared `@limit`. */
export const HANDLED_CALL = "std/ai/testing.handleAI";

const COMPUTED = /^std\/(?:ai\.raise$|ai\/testing\.conform$|prompt\.|doc\.(?!readBytes))/;
const OUTPUT = /^std\/io\.(?:print|println|eprintln|exit)$/;
const INSTANT = /^std\/(?:clock\.now$|rand\.|env\.)/;
const READING =
  /^std\/(?:clock\.sleep$|ai\.checkWritable$|doc\.readBytes$|io\.read|fs\.(?:read|is|fileExists|listDir)|net\.httpGet$|mcp\.(?:list|mismatch))/;
const IDEMPOTENT = /^std\/fs\.(?:writeFile|mkdirAll)/;

/** Its outcome follows from its arguments, so there is nothing to remember. */
export function isComputed(op: string): boolean {
  return COMPUTED.test(op);
}

/** It is carried out again in a replay, at its place in the recorded order. */
export function isOutput(op: string): boolean {
  return OUTPUT.test(op);
}

/** It costs nothing and changes nothing, so its start is not worth a line, nor its end a flush. */
export function isLight(op: string): boolean {
  return op === PULL || op === HANDLED_CALL || OUTPUT.test(op) || INSTANT.test(op);
}

export function isSafeToRepeat(op: string): boolean {
  return isLight(op) || isModelCall(op) || READING.test(op) || IDEMPOTENT.test(op);
}

export function isModelCall(op: string): boolean {
  return op === GENERATE || op === OPEN_STREAM;
}

/** The `Ok` or `Err` of a model call. A stream has one only in its last batch. */
export function replyOf(op: string, { result }: Outcome): Stored | undefined {
  if (op === GENERATE) return result;
  const isBatch = op === OPEN_STREAM || op === PULL;
  return (isBatch && isStoredObject(result) && result.result) || undefined;
}

/** A reply that didn't fit its schema is no such call: it was given, and paid for. */
export function isUnansweredCall(op: string, outcome: Outcome): boolean {
  const reply = replyOf(op, outcome);
  if (!isStoredObject(reply) || reply.tag !== "Err" || !Array.isArray(reply.values)) return false;
  const [error] = reply.values;
  return isStoredObject(error) && error.code !== "SchemaValidation";
}
