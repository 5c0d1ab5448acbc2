/**
 * The lengths of the last few long strings that were asked for theirs, and of what `++` has made of
 * them. Reading a result of `++` has V8 copy all of it, so a loop that builds a string and asks for
 * its length on the way would otherwise take quadratic time.
 */
import type { Meter } from "./meter.js";
import { stringBytes } from "./sizes.js";
import { countCodePoints, TEXT_PIECE } from "./text-index.js";

const MAX_KNOWN = 16;

/** `text` is `before`, then `count` code points, then `after`. */
interface Known {
  text: string;
  count: number;
  before: string;
  after: string;
}

export class TextLengths {
  /** The last to be used comes first. */
  private known: Known[] = [];

  constructor(private readonly meter: Meter) {}

  /** In code points, if that can be told without reading the whole. */
  of(text: string): number | undefined {
    const known = this.find(text);
    if (!known) return undefined;
    const { before, after } = known;
    if (before === "" && after === "") return known.count;
    if (hasHalfPairAtEdge(before) || hasHalfPairAtEdge(after)) return undefined;
    this.meter.scan(before.length + after.length);
    known.count += countCodePoints(before) + countCodePoints(after);
    known.before = known.after = "";
    return known.count;
  }

  /** For a text that has been read. */
  remember(text: string, count: number): void {
    if (!hasHalfPairAtEdge(text)) this.add({ text, count, before: "", after: "" });
  }

  /** `text` is `a ++ b`. */
  join(a: string, b: string, text: string): void {
    if (this.known.length === 0) return;
    const isAppended = a.length >= b.length;
    const known = this.find(isAppended ? a : b);
    if (!known) return;
    const before = isAppended ? known.before : a + known.before;
    const after = isAppended ? known.after + b : known.after;
    // More is counted in pieces, by reading the whole.
    if (before.length + after.length > TEXT_PIECE) return;
    this.add({ text, count: known.count, before, after });
  }

  keep(isHeld: (text: string) => boolean): void {
    this.known = this.known.filter(({ text }) => isHeld(text));
  }

  private add(known: Known): void {
    if (this.known.unshift(known) > MAX_KNOWN) this.known.pop();
  }

  private find(text: string): Known | undefined {
    const { known, meter } = this;
    for (let index = 0; index < known.length; index++) {
      const each = known[index]!;
      if (each.text.length !== text.length) continue;
      // Recognising a string reads nothing, but telling it from another of its length copies both.
      meter.mayHaveScanned(text.length);
      if (meter.unreadJoins.count(text.length) > 1) meter.suspect(stringBytes(text.length));
      if (each.text !== text) continue;
      each.text = text;
      known[index] = known[0]!;
      return (known[0] = each);
    }
    return undefined;
  }
}

/** Such a text can make a pair with its neighbour, so that their lengths don't add up. */
function hasHalfPairAtEdge(text: string): boolean {
  if (text === "") return false;
  const half = (offset: number): number => text.charCodeAt(offset) & 0xfc00;
  return half(0) === 0xdc00 || half(text.length - 1) === 0xd800;
}
