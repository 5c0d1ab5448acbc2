/**
 * The lengths of the last few long strings that were asked for theirs, and of what `++` has made of
 * them. Reading a result of `++` has V8 copy all of it, so a loop that builds a string and asks for
 * its length on the way would otherwise take quadratic time.
 */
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

  constructor(
    private readonly meter: Record<"scan" | "mayHaveScanned" | "suspect", (amount: number) => void>,
    private readonly unreadJoins: UnreadJoins,
  ) {}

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
      if (this.unreadJoins.areAlike(text.length)) meter.suspect(stringBytes(text.length));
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

const INITIAL_SLOTS = 1024;
const MAX_SLOTS = 2 ** 16;
/** A count that gets this far stays there. */
const MANY = 255;
/** A text that grows by short parts takes them in stretches of about this length. */
const STRETCH_LENGTH = 256;

/**
 * Counts, by length, the long results of `++` that V8 may not have copied yet. A string that equals
 * one just read is either that very string or such a result, which comparing has now copied.
 * JavaScript can't tell the two apart, but it can only be the second if one of its length is here.
 */
export class UnreadJoins {
  private joins = new LengthCounts();
  /** Those that share their parent's memory. Like joins, they are long and yet cost nothing. */
  private slices = new LengthCounts();
  /** Lengths share slots, so the longest, which a loop is likely building, has a count of its own. */
  private longest = 0;
  private ofLongest = 0;
  /** What `append` gave last, which is `start + end`. */
  private whole = "";
  private start = "";
  private end = "";

  add(length: number): void {
    if (length > this.longest) this.ofLongest = 0;
    this.longest = Math.max(this.longest, length);
    if (length === this.longest) this.ofLongest++;
    this.joins.add(length);
  }

  addSlice(length: number): void {
    this.slices.add(length);
  }

  /** Whether comparing two strings of this length may copy a join, with nothing paid for either. */
  areAlike(length: number): boolean {
    const joins = length === this.longest ? this.ofLongest : this.joins.count(length);
    return joins > 1 || (joins === 1 && this.slices.count(length) > 0);
  }

  /** Gives whether there was one of this length. */
  take(length: number): boolean {
    return this.joins.take(length);
  }

  /**
   * `text + part`, for a short part. V8 would keep a node for each part until the whole is read, many
   * times the size of the text. Here they are copied a stretch at a time, and the nodes die young.
   */
  append(text: string, part: string): string {
    const { whole } = this;
    if (text.length !== whole.length || this.areAlike(text.length) || text !== whole) {
      this.start = text;
      this.end = part;
    } else if (this.end.length < STRETCH_LENGTH) {
      this.end += part;
    } else {
      // Slicing a sum makes V8 copy it first.
      this.start += (" " + this.end).slice(1);
      this.end = part;
    }
    return (this.whole = this.start + this.end);
  }

  /** A measurement reads every string. */
  clear(): void {
    this.joins = new LengthCounts();
    this.slices = new LengthCounts();
    this.longest = this.ofLongest = 0;
    this.whole = this.start = this.end = "";
  }
}

/** Lengths share slots, so a count may be too high. */
class LengthCounts {
  private counts: Uint8Array | undefined;

  add(length: number): void {
    const slot = length % MAX_SLOTS;
    let { counts } = this;
    if (counts === undefined || slot >= counts.length) counts = this.growTo(slot);
    if (counts[slot]! < MANY) counts[slot]!++;
  }

  count(length: number): number {
    const { counts } = this;
    const slot = length % MAX_SLOTS;
    return counts === undefined || slot >= counts.length ? 0 : counts[slot]!;
  }

  take(length: number): boolean {
    const count = this.count(length);
    if (count > 0 && count < MANY) this.counts![length % MAX_SLOTS]!--;
    return count > 0;
  }

  private growTo(slot: number): Uint8Array {
    const grown = new Uint8Array(Math.max(INITIAL_SLOTS, 2 ** (32 - Math.clz32(slot))));
    if (this.counts) grown.set(this.counts);
    return (this.counts = grown);
  }
}
