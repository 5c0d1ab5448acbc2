import type { AIErrorCode } from "../../ai/index.js";
import { isJsonObject, type RowError } from "./row.js";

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
  if (!isJsonObject(cause) || typeof cause.code !== "string") return false;
  // Without a status, it is the script's own budget of turns that ran out.
  if (cause.code === "BudgetExhausted" && !cause.status) return false;
  return (
    cause.retryable === true || (cause.retryable === false && OF_THE_SETUP.includes(cause.code))
  );
}
