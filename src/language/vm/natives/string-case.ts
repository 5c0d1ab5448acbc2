import type { Meter } from "../meter.js";
import { resumably } from "../pieces.js";
import { pieceEnd, TEXT_PIECE } from "../text-index.js";
import { readText, TextBuilder } from "../text.js";

/** Gives the other case of a piece, which ends at this offset of the text. */
type Change = (piece: string, end: number) => string;

export function toUpper(meter: Meter, text: string): string {
  return changeCase(meter, text, (piece) => piece.toUpperCase());
}

export function toLower(meter: Meter, text: string): string {
  if (text.length <= TEXT_PIECE) return changeCase(meter, text, (piece) => piece.toLowerCase());
  // Σ is ς at the end of a word. A letter on either side of a piece stands for a word that goes on.
  let before = "";
  return changeCase(meter, text, (piece, end) => {
    const after = piece.includes("Σ") && isWithinWord(text, end) ? "a" : "";
    const lower = (before + piece + after).toLowerCase();
    const changed = lower.slice(before.length, lower.length - after.length);
    before = `${before}${piece}Σ`.toLowerCase().endsWith("ς") ? "a" : "";
    return changed;
  });
}

function isWithinWord(text: string, offset: number): boolean {
  const significant = /\P{Case_Ignorable}/gu;
  significant.lastIndex = offset;
  return /\p{Cased}/u.test(significant.exec(text)?.[0] ?? "");
}

function changeCase(meter: Meter, text: string, change: Change): string {
  readText(text, meter, 0);
  if (text.length <= TEXT_PIECE) {
    const changed = change(text, text.length);
    meter.allocateString(changed.length);
    return changed;
  }
  const result = new TextBuilder(meter);
  let start = 0;
  return resumably(meter, () => {
    const end = pieceEnd(text, start);
    result.add(change(text.slice(start, end), end));
    start = end;
    return end < text.length ? undefined : result.finish();
  });
}
