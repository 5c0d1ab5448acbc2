/**
 * The log of the rows that a batch has sent to Restate. A row is logged before it is sent, and again
 * once its answer is dealt with. Until then it keeps its number of tries, and so its idempotency
 * key, and holds the most that a worker lets it spend.
 */
import { toUnits, toUsd, usageOf, type AILimits, type Usage } from "../../ai/index.js";
import { openLedger, type LineWriter } from "../batch/output/line-file.js";
import { writeError, type RowSet } from "../batch/output/output.js";
import isLogged from "../batch/schemas.js?submissionSchema.validator";
import { MODEL_LIMITS } from "./protocol.js";

type LimitName = (typeof MODEL_LIMITS)[number];

/** With `held` it is being sent. Otherwise it has ended, and without `usage` its hold is kept. */
interface Logged {
  readonly row: number;
  readonly try: number;
  readonly held?: AILimits;
  readonly usage?: Usage;
}

/** Of a row that ended without saying what it had spent. */
export const UNKNOWN_USAGE: Usage = { ...usageOf([]), unpricedCalls: 1, uncountedCalls: 1 };

export class Submissions {
  /** Of the rows that have answered, in all invocations. */
  usage = usageOf([]);
  /** By row: those that were sent and have not ended. */
  private readonly open = new Map<number, Logged>();
  /** By unfinished row: how many of its tries have ended. */
  private readonly tries = new Map<number, number>();
  /** What is spent, kept or held, in exact units. */
  private readonly committed = { calls: 0n, costUsd: 0n, tokens: 0n };
  private log!: LineWriter;

  private constructor(
    private readonly path: string,
    private readonly finished: RowSet,
  ) {}

  static async open(path: string, finished: RowSet): Promise<Submissions> {
    const submissions = new Submissions(path, finished);
    await submissions.load();
    return submissions;
  }

  get openCount(): number {
    return this.open.size;
  }

  /** Nothing, unless the row was sent and has not ended. */
  heldBy(row: number): AILimits | undefined {
    return this.open.get(row)?.held;
  }

  /** The first of `limits` that doesn't cover one more row that holds `held`. */
  exceeded(limits: AILimits, held: AILimits): LimitName | undefined {
    return MODEL_LIMITS.find((name) => {
      const limit = limits[name];
      return (
        limit !== undefined && this.committed[name] + toUnits(held[name] ?? 0) > toUnits(limit)
      );
    });
  }

  used(name: LimitName): number {
    return toUsd(this.committed[name]);
  }

  /** Gives the number of the try, which is the old one if that has not ended. */
  begin(row: number, held: AILimits): number {
    if (!this.open.has(row)) this.write({ row, try: (this.tries.get(row) ?? 0) + 1, held });
    return this.open.get(row)!.try;
  }

  /** Does nothing for a row that was not sent. */
  end(row: number, usage: Usage | undefined): void {
    const sent = this.open.get(row);
    if (sent) this.write({ row, try: sent.try, usage });
  }

  async close(): Promise<void> {
    await this.log.flush();
    this.log.close();
  }

  private write(line: Logged): void {
    try {
      this.log.append(JSON.stringify(line));
    } catch (error) {
      throw writeError(this.path, error);
    }
    this.apply(line);
  }

  private apply(line: Logged): void {
    const { row, held, usage } = line;
    if (held) {
      this.open.set(row, line);
      this.commit(held, 1n);
      return;
    }
    if (usage) {
      this.commit(this.open.get(row)?.held ?? {}, -1n);
      this.commit({ calls: usage.calls, costUsd: usage.costUsd, tokens: usage.inputTokens }, 1n);
      this.commit({ tokens: usage.outputTokens }, 1n);
      this.commit({ costUsd: usage.keptUsd, tokens: usage.keptTokens }, 1n);
    }
    this.usage = sum(this.usage, usage ?? UNKNOWN_USAGE);
    this.open.delete(row);
    if (!this.finished.has(row)) this.tries.set(row, line.try);
  }

  private commit(amounts: AILimits, sign: bigint): void {
    for (const name of MODEL_LIMITS) this.committed[name] += sign * toUnits(amounts[name] ?? 0);
  }

  private async load(): Promise<void> {
    this.log = await openLedger({
      path: this.path,
      subject: "sent",
      isValid: isLogged,
      onLine: (data) => this.apply(data as unknown as Logged),
    });
    // A kill came between a row's line in the output and its line here.
    for (const row of this.open.keys()) if (this.finished.has(row)) this.end(row, undefined);
  }
}

function sum(a: Usage, b: Usage): Usage {
  const inputTokens = a.inputTokens + b.inputTokens;
  const uncountedCalls = (a.uncountedCalls ?? 0) + (b.uncountedCalls ?? 0);
  const cacheReadInputTokens = a.cacheReadInputTokens + b.cacheReadInputTokens;
  return {
    calls: a.calls + b.calls,
    inputTokens,
    outputTokens: a.outputTokens + b.outputTokens,
    cacheReadInputTokens,
    cacheCreationInputTokens: a.cacheCreationInputTokens + b.cacheCreationInputTokens,
    reasoningTokens: a.reasoningTokens + b.reasoningTokens,
    costUsd: toUsd(toUnits(a.costUsd) + toUnits(b.costUsd)),
    unpricedCalls: a.unpricedCalls + b.unpricedCalls,
    ...(uncountedCalls > 0 && { uncountedCalls }),
    cacheHitRate: inputTokens > 0 ? cacheReadInputTokens / inputTokens : 0,
  };
}
