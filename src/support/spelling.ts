import { distance } from "fastest-levenshtein";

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
