import { createHash } from "node:crypto";
import type { Source } from "../support/source.js";

/** Of the texts alone, so that moving a project or changing its line ends makes no difference. */
export function scriptFingerprint(sources: readonly Source[]): string {
  const texts = JSON.stringify(sources.map(({ text }) => text));
  return createHash("sha256").update(texts).digest("hex");
}
