import type { Work } from "../../support/work.js";
import type { Backend, BackendConnection } from "../model/backend.js";
import type { AIEvent, CallContent, EventDetail } from "../model/events.js";
import type { Sampling, SamplingProfiles } from "../model/options.js";
import { chunksOf, NO_TOKENS } from "../model/reply.js";
import type { Attempt, ChunkListener, Reply, StreamChunk } from "../model/reply.js";
import type { Charge, Ledger } from "../model/usage.js";
import type { HealthBoard } from "../routing/health.js";
import type { Planner } from "../routing/planner.js";
import type { Validators } from "../schema/validators.js";
import type { Budget } from "./budget.js";

/** What the calls of one run share. */
export interface RunScope {
  readonly planner: Planner;
  readonly health: HealthBoard;
  readonly validators: Validators;
  readonly budget: Budget;
  readonly ledger: Ledger;
  /** What the requests in flight would be charged if they were cut off now. */
  readonly inFlight: Set<Charge>;
  readonly retries: number;
  readonly profiles: SamplingProfiles;
  readonly sampling: Sampling | undefined;
  /** The `refusalKey`s of JSON that has had to be asked for in the prompt. */
  readonly refusedJson: Set<string>;
  concurrency(backend: Backend): number;
  connection(backend: Backend): BackendConnection;
  emit(event: AIEvent, call: CallContent): void;
}

/** What the tries of one call share. */
export interface CallScope {
  readonly run: RunScope;
  /** Any of them aborts the call. */
  readonly signals: readonly AbortSignal[];
  /** Holds the reply, and whatever is made of it, until the call ends. */
  readonly work: Work;
  readonly output: ChunkOutput | undefined;
  readonly attempts: Attempt[];
  readonly warn: (message: string) => void;
  emit(detail: EventDetail): void;
  charge(charge: Charge): void;
}

/**
 * Passes a call's chunks to its listener, and keeps the listener's failures apart from a provider's.
 * Whatever the backend does, a whole stream has no empty delta and ends with one `usage` chunk.
 */
export class ChunkOutput {
  private readonly delivered = new Set<StreamChunk["type"]>();
  private failure: { readonly thrown: unknown } | undefined;

  constructor(private readonly listener: ChunkListener) {}

  /** What has been delivered cannot be taken back, so the call may not be tried again. */
  get hasBegun(): boolean {
    return this.delivered.size > 0;
  }

  /** Hears one attempt, and ignores what a backend goes on sending once that `isOver`. */
  listen(isOver: () => boolean): ChunkListener {
    return (chunk) =>
      chunk.type === "usage" || chunk.text === "" || isOver() ? undefined : this.deliver(chunk);
  }

  /** Delivers what the backend did not stream. Reasoning is of no use after the answer. */
  async finish(reply: Reply): Promise<void> {
    const hadBegun = this.hasBegun;
    for (const chunk of chunksOf({ ...reply, usage: reply.usage ?? NO_TOKENS })) {
      const isSent = chunk.type === "thinking" ? hadBegun : this.delivered.has(chunk.type);
      if (!isSent) await this.deliver(chunk);
    }
  }

  rethrowListenerFailure(): void {
    if (this.failure) throw this.failure.thrown;
  }

  /** Makes a promise only if the listener does, as this runs for every chunk. */
  private deliver(chunk: StreamChunk): void | Promise<void> {
    this.delivered.add(chunk.type);
    try {
      const waiting = this.listener(chunk);
      return waiting instanceof Promise ? waiting.catch(this.fail) : undefined;
    } catch (thrown) {
      return this.fail(thrown);
    }
  }

  private readonly fail = (thrown: unknown): never => {
    this.failure = { thrown };
    throw thrown;
  };
}
