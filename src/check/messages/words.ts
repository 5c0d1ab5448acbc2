import { nearestName } from "../../support/spelling.js";

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

const MAX_LISTED = 12;

/** "`a`, `b` and `c`" */
export function listNames(names: readonly string[], conjunction = "and"): string {
  const shown = names.slice(0, MAX_LISTED).map((name) => `\`${name}\``);
  if (names.length > MAX_LISTED) shown.push(`${names.length - MAX_LISTED} more`);
  const last = shown.pop() ?? "";
  return shown.length > 0 ? `${shown.join(", ")} ${conjunction} ${last}` : last;
}

export function didYouMean(name: string, candidates: Iterable<string>): string | undefined {
  const nearest = nearestName(name, candidates);
  return nearest === undefined ? undefined : `did you mean \`${nearest}\`?`;
}
