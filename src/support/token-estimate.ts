import type { Pausable } from "./work.js";

const SLICE_LENGTH = 8192;

/** A rule of thumb for today's tokenizers, in quarters of a token by kind of UTF-16 unit. */
function quarters(unit: number): number {
  if (unit >= 0x2e80) return 4;
  if (unit >= 0x80) return 2;
  const isLetter = (unit | 0x20) >= 0x61 && (unit | 0x20) <= 0x7a;
  return isLetter || unit <= 0x20 ? 1 : 2;
}

function quartersIn(text: string): number {
  let total = 0;
  for (let index = 0; index < text.length; index++) total += quarters(text.charCodeAt(index));
  return total;
}

export function tokensInShortText(text: string): number {
  return Math.ceil(quartersIn(text) / 4);
}

export function* estimateTokens(text: string): Pausable<number> {
  let total = 0;
  for (let start = 0; start < text.length; start += SLICE_LENGTH) {
    total += quartersIn(text.slice(start, start + SLICE_LENGTH));
    yield;
  }
  return Math.ceil(total / 4);
}
