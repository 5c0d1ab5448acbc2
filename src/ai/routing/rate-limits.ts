/** What a provider takes at once: the rate limits in its headers, and a cap on requests in flight. */
import type { StopSignal } from "../../support/stop-signal.js";
import type { ResponseHeaders } from "../model/backend.js";

export interface RateLimit {
  /** What is counted, in the provider's words: `requests`, `tokens`, `input-tokens` and so on. */
  readonly of: string;
  readonly remaining: number;
  readonly limit?: number;
  /** In milliseconds since 1970. */
  readonly resetsAt?: number;
}

/** `x-ratelimit-remaining-tokens`, `anthropic-ratelimit-tokens-remaining`, `ratelimit-remaining` */
const REMAINING = /^(?:[a-z]+-)?ratelimit-(?:([a-z-]+)-)?remaining(?:-([a-z-]+))?$/;
const NUMBER = /^\d+(\.\d+)?$/;
const DURATION = /^(?:\d+(?:\.\d+)?(?:ms|s|m|h|d))+$/;
const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
/** A larger number is a date, in seconds or in milliseconds, rather than a wait. */
const LEAST_DATE_SECONDS = 1e9;

export function rateLimitsIn(headers: ResponseHeaders, now: number): RateLimit[] {
  const limits: RateLimit[] = [];
  for (const name in headers) {
    const match = name.includes("ratelimit") && REMAINING.exec(name);
    if (!match) continue;
    const read = (part: string): string => String(headers[name.replace("remaining", part)]).trim();
    const remaining = numberIn(read("remaining"));
    if (remaining === undefined) continue;
    const of = match[1] ?? match[2] ?? "requests";
    limits.push({
      of,
      remaining,
      limit: numberIn(read("limit")),
      resetsAt: timeIn(read("reset"), now),
    });
  }
  return limits;
}

function numberIn(text: string): number | undefined {
  return NUMBER.test(text) ? Number(text) : undefined;
}

function timeIn(text: string, now: number): number | undefined {
  const number = numberIn(text);
  if (number !== undefined) {
    if (number < LEAST_DATE_SECONDS) return now + number * 1000;
    return number < LEAST_DATE_SECONDS * 1000 ? number * 1000 : number;
  }
  if (!DURATION.test(text)) return /^\d{4}-/.test(text) ? Date.parse(text) || undefined : undefined;
  let time = now;
  for (const [, amount, unit] of text.matchAll(/([\d.]+)(ms|[smhd])/g)) {
    time += Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS];
  }
  return time;
}

/** Bounds the requests that are in flight to one provider. The rest wait in order of arrival. */
export class Slots {
  private taken = 0;
  private readonly queue = new Set<{ readonly limit: number; readonly admit: () => void }>();

  get inFlight(): number {
    return this.taken;
  }

  get waiting(): number {
    return this.queue.size;
  }

  tryTake(limit: number): boolean {
    if (this.taken >= limit || (this.queue.size > 0 && limit !== Infinity)) return false;
    this.taken++;
    return true;
  }

  /** After `tryTake` has failed. `onTaken` is called in the instant that the slot is given. */
  take(limit: number, signal: StopSignal, onTaken: () => void): Promise<void> {
    return new Promise((resolve) => {
      const admit = (): void => {
        onTaken();
        resolve();
      };
      const waiter = { limit, admit };
      this.queue.add(waiter);
      signal.addEventListener("abort", () => this.queue.delete(waiter));
    });
  }

  release(): void {
    this.taken--;
    for (const waiter of this.queue) {
      if (this.taken >= waiter.limit) return;
      this.queue.delete(waiter);
      this.taken++;
      waiter.admit();
    }
  }
}
