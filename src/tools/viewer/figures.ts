/** How the page words amounts. */
import { usageOf, type Charge, type Usage } from "../../ai/index.js";
import { traitsOf } from "../../effects/index.js";
import type { Stored, StoredObject } from "../../journal/stored.js";
import { numberIn, objectIn, objectsIn, textIn, type ModelCall } from "./steps.js";

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  return ms < 120_000 ? `${(ms / 1000).toFixed(1)} s` : `${(ms / 60_000).toFixed(1)} min`;
}

export function amount(value: number): string {
  return value.toLocaleString("en-US");
}

export function tokens(charges: readonly Charge[]): string {
  const usage = usageOf(charges);
  if (usage.inputTokens + usage.outputTokens === 0) return "";
  return `${tokenCount(usage, "inputTokens")} → ${tokenCount(usage, "outputTokens")}`;
}

export function tokenCount(usage: Usage, side: "inputTokens" | "outputTokens"): string {
  if (!usage.uncountedCalls) return amount(usage[side]);
  return usage[side] > 0 ? `≥ ${amount(usage[side])}` : "unknown";
}

/** A cost that is not known is never shown as nothing spent. */
export function cost(charges: readonly Charge[]): string {
  const { costUsd, unpricedCalls, keptUsd } = usageOf(charges);
  const known = `$${costUsd.toLocaleString("en-US", { maximumSignificantDigits: costUsd < 1 ? 3 : 8 })}`;
  // In a journal of version 1, only `keptUsd` marks a request that was cut off.
  if (unpricedCalls === 0 && !keptUsd) return known;
  return costUsd > 0 ? `${known} + unpriced` : "unpriced";
}

export function modelName({ provider, model }: { provider?: unknown; model?: unknown }): string {
  return [provider, model].filter((part) => typeof part === "string" && part !== "").join("/");
}

export interface Try {
  readonly model: string;
  /** Known only if the call succeeded in the end. */
  readonly ms?: number;
  readonly error?: StoredObject;
  /** How it came after the one before. */
  readonly after?: "retry" | "fallback";
}

export function triesOf({ reply, error, charges }: ModelCall): Try[] {
  const tries: Try[] = reply
    ? objectsIn(reply.attempts).map((attempt) => ({
        model: modelName(attempt),
        ms: numberIn(attempt.duration_ms),
        error: attempt.error ? objectIn(attempt.error) : undefined,
      }))
    : charges.map((charge, index) => ({
        model: modelName(charge),
        error: index === charges.length - 1 ? error : {},
      }));
  return tries.map((each, index) =>
    index === 0
      ? each
      : { ...each, after: tries[index - 1]!.model === each.model ? "retry" : "fallback" },
  );
}

export function answeredBy(call: ModelCall): string {
  return (
    modelName(call.reply ?? call.charges.at(-1) ?? {}) ||
    textIn(call.request.model) ||
    "the default model"
  );
}

/** The texts of a call that asks for vectors. */
export function embedded({ request }: ModelCall): readonly Stored[] | undefined {
  return Array.isArray(request.embed) ? request.embed : undefined;
}

export function operationName(op: string): string {
  return traitsOf(op).label ?? op.replace(/^std\//, "");
}
