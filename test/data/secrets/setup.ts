import { createHash } from "node:crypto";
import fc from "fast-check";

export const SEEDED = { seed: 12 };

/** Printable ASCII that doesn't repeat itself, and neither starts nor ends with a space. */
export function secretOf(length: number, seed = 0): string {
  const bytes = createHash("shake256", { outputLength: length - 2 }).update(`${seed}`);
  return `Q${Buffer.from(bytes.digest().map((byte) => 32 + (byte % 95))).toString()}Z`;
}

export const secrets = fc
  .tuple(fc.oneof(fc.integer({ min: 6, max: 600 }), fc.constantFrom(6, 12, 40_000)), fc.nat())
  .map(([length, seed]) => secretOf(length, seed));

/** The lengths of chunks, to be used in turn. */
export const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.nat(5000)), {
  minLength: 1,
});

export function cut(text: string, lengths: readonly number[]): string[] {
  const chunks = [];
  for (let at = 0; at < text.length; at += chunks.at(-1)!.length) {
    chunks.push(text.slice(at, at + (lengths[chunks.length % lengths.length] || 1)));
  }
  return chunks;
}

/** The runs of six characters of `secret` that `text` has, as they are or as JSON writes them. */
export function piecesIn(text: string, secret: string): string[] {
  const runsOf = (whole: string) =>
    Array.from({ length: Math.max(0, whole.length - 5) }, (_, at) => whole.slice(at, at + 6));
  const pieces = new Set([...runsOf(secret), ...runsOf(JSON.stringify(secret).slice(1, -1))]);
  return runsOf(text).filter((run) => pieces.has(run));
}
