/** Gathers what a body or a stream says of its usage. `countTokens` decides how much is believed. */
import { asCount, asObject, isObject, type JsonObject } from "../../data/json/read.js";
import { errorIn } from "../errors/evidence.js";
import type { UsageReport } from "../reply.js";

/** Where a protocol keeps its counts, and what it calls them. */
export interface UsageFormat {
  /** The object that has the counts, in a body or an event. */
  find(json: JsonObject): unknown;
  read(usage: JsonObject): UsageReport;
  /** Whether an event of a stream says that the model has stopped writing. */
  endsTurn(event: JsonObject): boolean;
  /** For a protocol that counts as it goes: whether an event has no output, and so needs no count. */
  addsNothing?(event: JsonObject): boolean;
}

/** Reads a count for a `UsageReport`. */
export function countIn(value: unknown): number | undefined {
  return value === undefined || value === null ? undefined : (asCount(value) ?? NaN);
}

type Counts = Record<string, unknown>;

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
    if (fallback && !hasCounts(own, event) && hasCounts(fallback, event)) this.format = fallback;
    const found = this.format.find(event);
    // Counts that came once may be those of the start, which were never brought up to date.
    const isUpToDate = this.countedEvents > 1 && own.addsNothing?.(event);
    if (!this.hasEnded && !isUpToDate) this.closing = undefined;
    this.hasEnded ||= own.endsTurn(event) || fallback?.endsTurn(event) === true;
    if (!isObject(found)) return false;
    this.hasEnded ||= errorIn(event) !== undefined;
    if (hasCounts(this.format, event)) this.countedEvents++;
    update(this.all, found);
    update((this.closing ??= {}), found);
    return true;
  }

  private report(): void {
    const all = this.format.read(this.all);
    const last = this.format.read((this.hasEnded && this.closing) || {});
    // Earlier events may have parts of the output, such as thinking, that the last leaves out.
    const outputTokens = last.outputTokens ? all.outputTokens : last.outputTokens;
    this.onUsage({ ...all, outputTokens, totalTokens: last.totalTokens, costUsd: last.costUsd });
  }
}

function hasCounts(format: UsageFormat, event: JsonObject): boolean {
  const { inputTokens, outputTokens } = format.read(asObject(format.find(event)));
  return (inputTokens ?? outputTokens) !== undefined;
}

/** Servers write null or 0 for a count that they gave in an earlier event. */
function update(counts: Counts, later: JsonObject): void {
  for (const key of Object.keys(later)) {
    const value = later[key];
    const isNews = (value !== null && value !== 0) || !counts[key];
    if (isNews && key !== "__proto__") counts[key] = value;
  }
}
