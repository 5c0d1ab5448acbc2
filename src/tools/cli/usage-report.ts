import { formatUsd, type Ledger, type Usage } from "../../ai/index.js";
import { count } from "../../support/words.js";
import { formatTable } from "./table.js";

const UNKNOWN = "unknown";
const HEADINGS = ["model", "calls", "input tokens", "cache hits", "output tokens", "cost"];

/** What `--usage` prints: a row for each model, and their total. */
export function formatUsage({ byModel, total: { usage } }: Ledger): string {
  const rows = Array.from(byModel, ([name, each]) => [name, ...cells(each)]);
  const table = formatTable([HEADINGS, ...rows, ["total", ...cells(usage)]]);
  const { keptUsd, keptTokens } = usage;
  const kept = [keptUsd && formatUsd(keptUsd), keptTokens && count(keptTokens, "token")].filter(
    Boolean,
  );
  if (kept.length === 0) return table;
  return `${table}Requests that were cut off or gave no usage that adds up may have spent ${kept.join(" and ")} more.\n`;
}

function cells(usage: Usage): string[] {
  const { calls, cacheReadInputTokens, cacheHitRate, costUsd, unpricedCalls } = usage;
  const { inputTokens, outputTokens, uncountedCalls } = usage;
  const tokens = (known: number): string => {
    if (!uncountedCalls) return String(known);
    return known === 0 ? UNKNOWN : `at least ${known}`;
  };
  const isBlank = uncountedCalls && inputTokens === 0;
  const hits = isBlank ? UNKNOWN : `${cacheReadInputTokens} (${Math.round(cacheHitRate * 100)}%)`;
  const cost = costOf(costUsd, unpricedCalls);
  return [String(calls), tokens(inputTokens), hits, tokens(outputTokens), cost];
}

function costOf(costUsd: number, unpricedCalls: number): string {
  if (unpricedCalls === 0) return formatUsd(costUsd);
  return costUsd === 0 ? UNKNOWN : `${formatUsd(costUsd)} + ${unpricedCalls} ${UNKNOWN}`;
}
