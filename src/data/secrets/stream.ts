/** Text that arrives in chunks. A chunk waits while its end may be the beginning of a secret. */
import type { Finder, Found } from "./finder.js";

/** Gives what stands in place of `spelt`, which is `secret` or a part of it, in some spelling. */
export type Replace = (spelt: string, secret: string) => string;

/** A beginning this short gives nothing away. */
const HARMLESS_LENGTH = 3;
/** Text longer than this is not searched again for every chunk, which would take quadratic time. */
const LONG = 1024;

/** Chunks keep their bounds, except where one would divide a secret, or a long one has to wait. */
export class SecretStream {
  /** Text that has gone out, though it may be the beginning of a secret. */
  private early = "";
  private held = "";
  /** Where the chunks in `held` end. */
  private bounds: number[] = [];
  private nextSearchAt = 0;
  private isPaused = false;

  /**
   * Many words end in the first letter of some secret. With `isEager` they don't wait for the next
   * chunk: if a secret does begin there, the rest of it is replaced.
   */
  constructor(
    private readonly finder: Finder,
    private readonly replace: Replace,
    private readonly isEager = false,
  ) {}

  push(chunk: string): string[] {
    this.held += chunk;
    this.bounds.push(this.held.length);
    this.isPaused = false;
    if (this.held.length < this.nextSearchAt) return [];
    return this.release((text, from) => {
      const isInWord = from === 0 ? this.early !== "" : /[a-z\d]/i.test(text[from - 1]!);
      return this.isEager && isInWord && text.length - from <= HARMLESS_LENGTH;
    });
  }

  /** For when no more may come for long: gives what waits for the sake of a harmless beginning. */
  pause(): string[] {
    if (this.isPaused) return [];
    this.isPaused = true;
    return this.release((text, from) => text.length - from <= HARMLESS_LENGTH);
  }

  end(): string[] {
    return this.release(() => true);
  }

  private release(mayAllGo: (text: string, unsettledFrom: number) => boolean): string[] {
    if (this.held === "") return [];
    const text = this.early + this.held;
    const found = this.finder.find(text);
    const unsettled = this.finder.unsettledFrom(text);
    const limit = mayAllGo(text, unsettled) ? text.length : unsettled;
    let start = this.early.length;
    const bounds = this.bounds.map((bound) => start + bound);
    const stops = bounds.filter((bound) => bound <= limit);
    if (limit - (stops.at(-1) ?? start) > LONG) stops.push(limit);

    const released: string[] = [];
    let next = 0;
    for (let end of stops) {
      if (end <= start) continue;
      const first = next;
      for (; next < found.length && found[next]!.start < end; next++) {
        end = Math.max(end, found[next]!.end);
      }
      if (end > limit) break;
      released.push(replaceFound(text, found.slice(first, next), this.replace, start, end));
      start = end;
    }
    this.early = text.slice(Math.min(unsettled, start), start);
    this.held = text.slice(start);
    this.bounds = bounds.filter((bound) => bound > start).map((bound) => bound - start);
    this.nextSearchAt = this.held.length > LONG ? 1.5 * this.held.length : 0;
    return released;
  }
}

/** The text from `start` to `end`. Of a secret that overlaps what is before it, the rest is replaced. */
export function replaceFound(
  text: string,
  found: readonly Found[],
  replace: Replace,
  start = 0,
  end = text.length,
): string {
  const pieces: string[] = [];
  let done = start;
  for (const each of found) {
    if (each.end <= done) continue;
    const from = Math.max(each.start, done);
    pieces.push(text.slice(done, from), replace(text.slice(from, each.end), each.secret));
    done = each.end;
  }
  return pieces.join("") + text.slice(done, end);
}
