/** Gathers what a body or a stream says of its usage. `countTokens` decides how much is believed. */
import { asCount, asObject, type JsonObject } from "../../data/json/read.js";
import { errorIn } from "../errors/evidence.js";
import type { UsageReport } from "../reply.js";

export type Counts = Record<string, number | undefined>;

/** Where a protocol keeps its counts, and what they mean. */
export interface UsageFormat {
  /** Those in a body or an event. Only numbers are kept, so a long stream holds no more for them. */
  countsIn(json: JsonObject): Counts | undefined;
  /** Adds up counts that may have come in different events. Left out: they are a report already. */
  sum?(counts: Counts): UsageReport;
  /** Whether an event of a stream says that the model has stopped writing. */
  endsTurn(event: JsonObject): boolean;
  /** For a protocol that counts as it goes: whether an event has no output, and so needs no count. */
  addsNothing?(event: JsonObject): boolean;
}

/** Reads a count for a `UsageReport`. */
export function countIn(value: unknown): number | undefined {
  return value === undefined || value === null ? undefined : (asCount(value) ?? NaN);
}

/** A stream's counts are running totals, so its output is known only from those that come last. */
export class UsageReader {
  private format: UsageFormat;
  private readonly all: Counts = {};
  /** The counts since the turn ended; until then, those of the latest event. */
  private closing: Counts | undefined;
  private hasEnded = false;
  private countedEvents = 0;

  /** `fallback` is for a provider whose replies may not be in its protocol's form. */
  constructor(
    private readonly own: UsageFormat,
    private readonly fallback: UsageFormat | undefined,
    private readonly onUsage: (report: UsageReport) => void,
  ) {
    this.format = own;
  }

  /** Some gateways give a stream's events as one list. */
  readBody(json: unknown): void {
    for (const event of Array.isArray(json) ? json : [json]) this.gather(asObject(event));
    this.end();
  }

  readEvent(event: JsonObject): void {
    if (this.gather(event)) this.report();
  }

  /** The reply is whole, whether or not an event said so. */
  end(): void {
    this.hasEnded = true;
    this.report();
  }

  /** Says whether the event had anything on usage. */
  private gather(event: JsonObject): boolean {
    const { own, fallback } = this;
    let found = this.format.countsIn(event);
    if (fallback && this.countedEvents === 0 && !hasTokens(this.format, found)) {
      const other = fallback.countsIn(event);
      if (hasTokens(fallback, other)) [this.format, found] = [fallback, other];
    }
    // Counts that came once may be those of the start, which were never brought up to date.
    const isUpToDate = this.countedEvents > 1 && own.addsNothing?.(event);
    if (!this.hasEnded && !isUpToDate) this.closing = undefined;
    this.hasEnded ||= own.endsTurn(event) || fallback?.endsTurn(event) === true;
    if (!found) return false;
    this.hasEnded ||= errorIn(event) !== undefined;
    if (hasTokens(this.format, found)) this.countedEvents++;
    update(this.all, found);
    update((this.closing ??= {}), found);
    return true;
  }

  private report(): void {
    const all = reportOf(this.format, this.all);
    const last = reportOf(this.format, this.hasEnded ? this.closing : undefined);
    // Earlier events may have parts of the output, such as thinking, that the last leaves out.
    const outputTokens = last.outputTokens ? all.outputTokens : last.outputTokens;
    this.onUsage({ ...all, outputTokens, totalTokens: last.totalTokens, costUsd: last.costUsd });
  }
}

function reportOf(format: UsageFormat, counts: Counts = {}): UsageReport {
  return format.sum?.(counts) ?? counts;
}

function hasTokens(format: UsageFormat, counts: Counts | undefined): boolean {
  const { inputTokens, outputTokens } = reportOf(format, counts);
  return (inputTokens ?? outputTokens) !== undefined;
}

/** Servers write null or 0 for a count that they gave in an earlier event. */
function update(counts: Counts, later: Counts): void {
  for (const [name, count] of Object.entries(later)) {
    if (count === 0) counts[name] ??= count;
    else if (count !== undefined) counts[name] = count;
  }
}
