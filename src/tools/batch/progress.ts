/** The wording of a batch's progress bar and of its summary. */
import type { Usage } from "../../ai/index.js";
import { count } from "../../support/words.js";

export interface Standing {
  readonly total: number;
  /** Rows with a line in the output, and those of them that failed. */
  readonly finished: number;
  readonly failed: number;
  /** Rows that were finished before this invocation. */
  readonly earlier: number;
  /** Of all invocations. */
  readonly usage: Usage;
  readonly elapsedMs: number;
}

const MAX_BAR_WIDTH = 30;

/** Shorter than `columns`, as a line that wraps can't be drawn over. */
export function progressLine(standing: Standing, columns: number): string {
  const { total, finished, failed, earlier, usage, elapsedMs } = standing;
  const pace = finished > earlier ? elapsedMs / (finished - earlier) : undefined;
  const parts = [
    `${finished}/${total}`,
    failed > 0 && `${failed} failed`,
    cost(usage),
    pace !== undefined && `${duration(pace * (total - finished))} left`,
  ];
  const text = parts.filter(Boolean).join(", ");
  const width = Math.min(MAX_BAR_WIDTH, columns - text.length - "[] ".length - 1);
  if (width < 5) return text.slice(0, columns - 1);
  const filled = Math.floor((width * finished) / Math.max(total, 1));
  return `[${"#".repeat(filled).padEnd(width, "-")}] ${text}`;
}

export function summaryLine({
  total,
  finished,
  failed,
  earlier,
  usage,
  elapsedMs,
}: Standing): string {
  const rows = [
    `${finished - failed} ok`,
    `${failed} failed`,
    finished < total && `${total - finished} left`,
  ];
  const before = earlier > 0 ? ` (${earlier} finished earlier)` : "";
  const mayHaveSpent = usage.calls + usage.unpricedCalls > 0;
  const spent = mayHaveSpent ? `${count(usage.calls, "model call")}, ${cost(usage)}; ` : "";
  return `${count(total, "row")}: ${rows.filter(Boolean).join(", ")}${before}; ${spent}${duration(elapsedMs)}`;
}

function cost({ costUsd, unpricedCalls, keptUsd = 0 }: Usage): string {
  // In an older log, only `keptUsd` marks a request that was cut off.
  const isPartial = unpricedCalls > 0 || keptUsd > 0;
  if (isPartial && costUsd === 0) return "cost unknown";
  const isSmall = costUsd > 0 && costUsd < 0.1;
  const digits = isSmall
    ? { maximumSignificantDigits: 2 }
    : { minimumFractionDigits: 2, maximumFractionDigits: 2 };
  return `${isPartial ? "at least " : ""}$${costUsd.toLocaleString("en-US", digits)}`;
}

function duration(ms: number): string {
  const seconds = Math.round(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  if (seconds < 10) return `${(ms / 1000).toFixed(1)} s`;
  if (minutes === 0) return `${seconds} s`;
  if (minutes < 60) return `${minutes} min ${seconds % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
