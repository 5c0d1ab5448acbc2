/** In milliseconds. Percentiles are within 1% of a true sample. */
export interface Percentiles {
  readonly count: number;
  readonly p50: number;
  readonly p90: number;
  readonly p95: number;
  readonly p99: number;
  readonly max: number;
}

/** Each bucket is this much wider than the one before, so a year of milliseconds takes 1,221. */
const GROWTH = 1.02;

/** Any number of durations, in bounded memory. */
export class Latencies {
  private readonly buckets = new Map<number, number>();
  private count = 0;
  private min = Infinity;
  private max = 0;

  add(ms: number): void {
    const bucket = ms < 1 ? -Infinity : Math.floor(Math.log(ms) / Math.log(GROWTH));
    this.buckets.set(bucket, (this.buckets.get(bucket) ?? 0) + 1);
    this.count++;
    this.min = Math.min(this.min, ms);
    this.max = Math.max(this.max, ms);
  }

  get percentiles(): Percentiles | undefined {
    const { count, min, max } = this;
    if (count === 0) return undefined;
    const sorted = [...this.buckets].sort(([a], [b]) => a - b);
    const at = (percent: number): number => {
      let left = Math.ceil((count * percent) / 100);
      const [bucket] = sorted.find(([, size]) => (left -= size) <= 0)!;
      const middle = Math.round(GROWTH ** (bucket + 0.5) * 100) / 100;
      return Math.min(Math.max(middle, min), max);
    };
    return { count, p50: at(50), p90: at(90), p95: at(95), p99: at(99), max };
  }
}
