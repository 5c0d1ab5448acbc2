/** A failure is judged and quoted by its start, so that a long one costs no more than a short one. */
import type { Hide } from "../../data/secrets/hider.js";

export const MAX_FAILURE_LENGTH = 64 * 1024;
/** With more bytes than this, a body has more characters than that. */
export const MAX_FAILURE_BYTES = 3 * (MAX_FAILURE_LENGTH + 1);
const SHOWN_LENGTH = 16 * 1024;
/** The cut may leave too little of a secret to recognise. So this much before it goes too. */
const UNSAFE_LENGTH = 4 * 1024;

export const CUT_NOTE = "… [cut: the rest was too long to keep]";

export function isTooLong(text: string): boolean {
  return text.length > MAX_FAILURE_LENGTH;
}

/** The text with its secrets hidden, or if it is too long, a start of it that is safe to show. */
export function shownStart(text: string, hide: Hide): string {
  if (!isTooLong(text)) return hide(text);
  const start = hide(text.slice(0, MAX_FAILURE_LENGTH))
    .slice(0, -UNSAFE_LENGTH)
    .slice(0, SHOWN_LENGTH);
  // Unlike a slice, a copy doesn't keep the whole text alive.
  return Buffer.from(start.replace(/\p{Cs}$/u, "")).toString();
}

/** The same, saying so if it is cut. */
export function excerptOf(text: string, hide: Hide): string {
  return shownStart(text, hide) + (isTooLong(text) ? CUT_NOTE : "");
}
