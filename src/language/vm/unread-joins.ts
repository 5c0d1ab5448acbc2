const INITIAL_SLOTS = 1024;
const MAX_SLOTS = 2 ** 16;
/** A count that gets this far stays there. */
const MANY = 255;

/**
 * Counts, by length, the long results of `++` that V8 may not have copied yet. A string that equals
 * one just read is either that very string or such a result, which comparing has now copied.
 * JavaScript can't tell the two apart, but it can only be the second if one of its length is here.
 */
export class UnreadJoins {
  private counts: Uint8Array | undefined;
  /** Lengths share slots, so the longest, which a loop is likely building, has a count of its own. */
  private longest = 0;
  private ofLongest = 0;

  add(length: number): void {
    if (length > this.longest) this.ofLongest = 0;
    this.longest = Math.max(this.longest, length);
    if (length === this.longest) this.ofLongest++;
    const slot = length % MAX_SLOTS;
    let { counts } = this;
    if (counts === undefined || slot >= counts.length) counts = this.growTo(slot);
    if (counts[slot]! < MANY) counts[slot]!++;
  }

  /** There are at most so many of this length. */
  count(length: number): number {
    if (length === this.longest) return this.ofLongest;
    return this.counts?.[length % MAX_SLOTS] ?? 0;
  }

  /** Gives whether there was one of this length. */
  take(length: number): boolean {
    const { counts } = this;
    const slot = length % MAX_SLOTS;
    if (counts === undefined || slot >= counts.length || counts[slot] === 0) return false;
    if (counts[slot]! < MANY) counts[slot]!--;
    return true;
  }

  /** A measurement reads every string. */
  clear(): void {
    this.counts = undefined;
    this.longest = this.ofLongest = 0;
  }

  private growTo(slot: number): Uint8Array {
    const grown = new Uint8Array(Math.max(INITIAL_SLOTS, 2 ** (32 - Math.clz32(slot))));
    if (this.counts) grown.set(this.counts);
    return (this.counts = grown);
  }
}
