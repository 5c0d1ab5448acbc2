/** Names and numbers as messages give them. */
import { distance } from "fastest-levenshtein";

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

const MAX_LISTED = 12;

/** "`a`, `b` and `c`" */
export function listNames(
  names: readonly string[],
  conjunction = "and",
  most = MAX_LISTED,
): string {
  const shown = names.slice(0, most).map((name) => `\`${name}\``);
  if (names.length > most) shown.push(`${names.length - most} more`);
  const last = shown.pop() ?? "";
  return shown.length > 0 ? `${shown.join(", ")} ${conjunction} ${last}` : last;
}

export function didYouMean(name: string, candidates: Iterable<string>): string | undefined {
  const nearest = nearestName(name, candidates);
  return nearest === undefined ? undefined : `did you mean \`${nearest}\`?`;
}

/** Comparing takes time quadratic in the length, and nobody types a longer name. */
const MAX_NAME_LENGTH = 100;

/** The candidate that `name` is most likely a misspelling of, if any is close enough. */
export function nearestName(name: string, candidates: Iterable<string>): string | undefined {
  if (name.length > MAX_NAME_LENGTH) return undefined;
  const wanted = name.toLowerCase();
  let nearest: string | undefined;
  let limit = Math.min(3, Math.floor(wanted.length / 3));
  for (const candidate of candidates) {
    if (candidate === name || Math.abs(candidate.length - name.length) > limit) continue;
    const edits = editCount(wanted, candidate.toLowerCase());
    if (edits <= limit) {
      nearest = candidate;
      limit = edits - 1;
    }
  }
  return nearest;
}

/** Two swapped letters are one slip, though they are two edits. */
function editCount(a: string, b: string): number {
  const edits = distance(a, b);
  const sorted = (text: string): string => [...text].sort().join("");
  return edits === 2 && sorted(a) === sorted(b) ? 1 : edits;
}

/** Scripts spell a field `top_p`, and TypeScript `topP`. */
export function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

export function camelCase(name: string): string {
  return name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
}

const PLAIN_KEY = /^[\p{L}_][\p{L}\p{N}_]*$/u;

/** A place in a JSON value, such as `$.lines[0]["unit price"]`. */
export function jsonPath(steps: readonly (string | number)[]): string {
  const written = steps.map((step) =>
    typeof step === "string" && PLAIN_KEY.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`,
  );
  return `$${written.join("")}`;
}

export function shortened(text: string, maxLength: number): string {
  return text.length > maxLength ? `${text.slice(0, maxLength)}…` : text;
}
