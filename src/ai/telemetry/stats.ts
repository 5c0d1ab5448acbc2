import { rememberLast } from "../../support/remember-last.js";
import type { AIErrorCode } from "../model/error.js";
import type { AIEvent, CallContent, CallIdentity } from "../model/events.js";
import { Tally, type Charge, type Usage } from "../model/usage.js";

/** Plain JSON, about every call since the runtime was made. */
export interface Stats {
  readonly version: 1;
  readonly since: string;
  readonly inFlight: number;
  readonly total: CallStats;
  /** A call that fell back counts once for each model that it tried. */
  readonly models: readonly (CallStats & { readonly provider: string; readonly model: string })[];
  readonly cacheWarmer?: { readonly prompts: number; readonly usage: Usage };
}

interface CallStats {
  /** Those that have ended: the sum of the next three. */
  readonly calls: number;
  readonly succeeded: number;
  readonly failed: number;
  readonly aborted: number;
  readonly retries: number;
  readonly fallbacks: number;
  /** Why calls failed. */
  readonly errors: Readonly<Partial<Record<AIErrorCode, number>>>;
  /** Of calls that succeeded, with their retries. */
  readonly latencyMs?: Percentiles;
  readonly firstChunkMs?: Percentiles;
  /** Of every request, the cache warmer's too. */
  readonly usage: Usage;
}

/** Scripts choose the names of models, so there has to be a limit. The rest share one row. */
const MAX_ROWS = 256;
const OTHERS = { provider: "*", model: "*" };

type Identity = Pick<CallIdentity, "provider" | "model">;

class Row {
  readonly counts = { succeeded: 0, failed: 0, aborted: 0, retries: 0, fallbacks: 0 };
  readonly latency = new Latencies();
  readonly firstChunk = new Latencies();
  readonly tally = new Tally();
  private readonly errors: Partial<Record<AIErrorCode, number>> = {};

  fail(code: AIErrorCode | undefined): void {
    this.counts[code ? "failed" : "aborted"]++;
    if (code) this.errors[code] = (this.errors[code] ?? 0) + 1;
  }

  get stats(): CallStats {
    const { counts } = this;
    const latencyMs = this.latency.percentiles;
    const firstChunkMs = this.firstChunk.percentiles;
    return {
      calls: counts.succeeded + counts.failed + counts.aborted,
      ...counts,
      errors: { ...this.errors },
      ...(latencyMs && { latencyMs }),
      ...(firstChunkMs && { firstChunkMs }),
      usage: this.tally.usage,
    };
  }
}

export class StatsCollector {
  private readonly since = new Date();
  private readonly total = new Row();
  private readonly rows = new Map<string, Identity & { readonly row: Row }>();
  /** When the call started, and how long it had taken when it last fell back. */
  private readonly clocks = new Map<CallContent, { readonly start: number; spent: number }>();

  hear(event: AIEvent, call: CallContent): void {
    if (event.type === "ai.chunk" && event.index > 0) return;
    const { total } = this;
    if (event.type === "ai.start") this.clocks.set(call, { start: performance.now(), spent: 0 });
    const clock = this.clocks.get(call);
    if (!clock) return;
    const time = (which: "latency" | "firstChunk", ms: number): void => {
      total[which].add(ms);
      this.rowOf(event)[which].add(Math.max(ms - clock.spent, 0));
    };

    switch (event.type) {
      case "ai.chunk":
        time("firstChunk", event.elapsedMs);
        return;
      case "ai.retry":
        for (const row of [total, this.rowOf(event)]) row.counts.retries++;
        return;
      case "ai.fallback":
        for (const row of [total, this.rowOf(event)]) row.counts.fallbacks++;
        this.rowOf(event).fail(event.error.code);
        clock.spent = Math.round(performance.now() - clock.start);
        return;
      case "ai.end":
        for (const row of [total, this.rowOf(event)]) row.counts.succeeded++;
        time("latency", event.durationMs);
        break;
      case "ai.failure":
        for (const row of [total, this.rowOf(event)]) row.fail(event.error?.code);
        break;
      default:
        return;
    }
    this.clocks.delete(call);
    this.book(event.charges);
  }

  book(charges: readonly Charge[]): void {
    for (const charge of charges) {
      this.total.tally.add(charge);
      this.rowOf(charge).tally.add(charge);
    }
  }

  get stats(): Stats {
    return {
      version: 1,
      since: this.since.toISOString(),
      inFlight: this.clocks.size,
      total: this.total.stats,
      models: Array.from(this.rows.values(), ({ row, ...name }) => ({ ...name, ...row.stats })),
    };
  }

  private rowOf({ provider, model }: Identity): Row {
    // A name that led to no provider is a script's own text.
    return this.rowNamed(provider, provider && model);
  }

  private readonly rowNamed = rememberLast((provider: string, model: string): Row => {
    const own = { provider, model };
    const keyOf = (each: Identity): string => `${each.provider}/${each.model}`;
    const identity = this.rows.has(keyOf(own)) || this.rows.size < MAX_ROWS ? own : OTHERS;
    const entry = this.rows.get(keyOf(identity)) ?? { ...identity, row: new Row() };
    this.rows.set(keyOf(identity), entry);
    return entry.row;
  });
}

/** In milliseconds. Percentiles are within 1% of a true sample. */
interface Percentiles {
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
