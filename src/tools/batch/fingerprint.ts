/** Fingerprints are stored, so how they are made can never change. */
import { createHash } from "node:crypto";
import type { Source } from "../../support/source.js";

/** Of the texts alone, so that moving a project or changing its line ends makes no difference. */
export function scriptFingerprint(sources: readonly Source[]): string {
  return fingerprintOf(sources.map(({ text }) => text));
}

export function fingerprintOf(texts: readonly string[]): string {
  return createHash("sha256").update(JSON.stringify(texts)).digest("hex");
}
