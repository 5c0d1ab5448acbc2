/**
 * Splits text into spans that together cover all of it. Sizes count code points; a span's ends are
 * UTF-16 offsets. Each span costs time in proportion to `size`, and moves on by at least half of
 * `size - overlap`.
 */
import type { Pausable, Work } from "../../support/work.js";

interface TextRange {
  readonly start: number;
  readonly end: number;
}

/** How good a place is for a cut; higher is better. */
enum Cut {
  InsideCharacter,
  InsideWord,
  Word,
  Line,
  Sentence,
  Paragraph,
}

const SPAN_BYTES = 96;
const SPACE = /[^\S\u00a0\u202f]/;
const SENTENCE_END = /[.!?…؟।]["'”’»)\]]*$/;
const ABBREVIATION = /(?:^|[\s(.])(?:\p{Lu}|Mrs?|Ms|Dr|Prof|St|vs|e\.g|i\.e)\.$/u;
const JOINS_PREVIOUS = /^[\p{M}\u200d\p{Emoji_Modifier}]/u;
/** How far back a cut looks for the end of a sentence or a blank line. */
const LOOK_BACK = 16;

export function* chunkTexts(
  texts: readonly string[],
  size: number,
  overlap: number,
  work: Work,
): Pausable<string[][]> {
  const chunks: string[][] = [];
  for (const text of texts) {
    const spans = yield* chunkSpans(text, size, overlap, work);
    chunks.push(spans.map(({ start, end }) => text.slice(start, end)));
  }
  return chunks;
}

export function* chunkSpans(
  text: string,
  size: number,
  overlap: number,
  work: Work,
): Pausable<TextRange[]> {
  const spans: TextRange[] = [];
  const leastNew = Math.ceil((size - overlap) / 2);
  for (let start = 0, covered = 0; covered < text.length;) {
    const limit = forward(text, start, size);
    const end =
      limit === text.length
        ? limit
        : yield* bestCut(text, limit, forward(text, covered, leastNew), -1);
    work.hold(SPAN_BYTES);
    work.holdText(limit - start);
    spans.push({ start, end });
    covered = end;
    start = yield* overlapStart(text, Math.max(backward(text, end, overlap), start), end);
    yield;
  }
  return spans;
}

/** The first sentence that starts in the overlap, or else the first word. */
function* overlapStart(text: string, earliest: number, end: number): Pausable<number> {
  if (earliest === end) return end;
  return yield* bestCut(text, earliest, backward(text, end, 1), 1, Cut.Sentence);
}

/** The best place from `from` to `to`; of equals, the nearest to `from`. */
function* bestCut(
  text: string,
  from: number,
  to: number,
  direction: 1 | -1,
  enough = Cut.Paragraph,
): Pausable<number> {
  let best = from;
  let bestRank = -1;
  for (let at = from; (to - at) * direction >= 0; at += direction) {
    if (at % 256 === 0) yield;
    if (splitsPair(text, at)) continue;
    const rank: number = rankCut(text, at);
    if (rank >= (enough as number)) return at;
    if (rank > bestRank) [best, bestRank] = [at, rank];
  }
  return best;
}

/** White space stays with the text before it. */
function rankCut(text: string, at: number): Cut {
  const before = text[at - 1] ?? "";
  const after = text[at] ?? "";
  if ("。！？".includes(before) && !/[\s」』）。！？]/.test(after)) return Cut.Sentence;
  if (!SPACE.test(before)) {
    const mayJoin =
      before === "\u200d" || (after >= "\u0300" && JOINS_PREVIOUS.test(text.slice(at, at + 2)));
    return mayJoin ? Cut.InsideCharacter : Cut.InsideWord;
  }
  if (after === "\n" || after === "\r" || (before !== "\n" && SPACE.test(after))) {
    return Cut.InsideWord;
  }
  const recent = text.slice(Math.max(0, at - LOOK_BACK), at);
  const words = recent.trimEnd();
  const gap = recent.slice(words.length);
  if (gap.indexOf("\n") !== gap.lastIndexOf("\n")) return Cut.Paragraph;
  const endsSentence = SENTENCE_END.test(words) && !ABBREVIATION.test(words);
  if (endsSentence || /[。！？]$/.test(words)) return Cut.Sentence;
  return before === "\n" ? Cut.Line : Cut.Word;
}

function splitsPair(text: string, at: number): boolean {
  return at > 0 && text.codePointAt(at - 1)! > 0xffff;
}

function forward(text: string, from: number, codePoints: number): number {
  let at = from;
  for (let left = codePoints; left > 0 && at < text.length; left--) {
    at += splitsPair(text, at + 1) ? 2 : 1;
  }
  return at;
}

function backward(text: string, from: number, codePoints: number): number {
  let at = from;
  for (let left = codePoints; left > 0 && at > 0; left--) at -= splitsPair(text, at - 1) ? 2 : 1;
  return at;
}
