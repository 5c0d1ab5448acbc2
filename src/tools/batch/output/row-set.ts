/** Row numbers, at one bit each: a million take 125 KB, in whatever order they finish. */
export class RowSet {
  private readonly bits: Uint8Array;
  size = 0;

  constructor(largest: number) {
    this.bits = new Uint8Array((largest >>> 3) + 1);
  }

  has(row: number): boolean {
    return ((this.bits[row >>> 3] ?? 0) & (1 << (row & 7))) !== 0;
  }

  add(row: number): void {
    if (!this.has(row)) this.size++;
    this.bits[row >>> 3]! |= 1 << (row & 7);
  }
}
