import type { AIMode } from "../../support/standard-effects.js";
import type { Work, WorkMeter } from "../../support/work.js";
import type { Target } from "../catalogue/registry.js";
import { amend, type AIError } from "../model/error.js";
import type { CallIdentity, EventDetail } from "../model/events.js";
import { findProfile, layerSampling, type LayeredSampling } from "../model/options.js";
import { chunksOf, NO_TOKENS } from "../model/reply.js";
import type { Attempt, CallResult, ChunkListener, Reply, StreamChunk } from "../model/reply.js";
import type { Request } from "../model/request.js";
import type { Charge } from "../model/usage.js";
import type { RunScope } from "./run.js";

export interface CallOptions {
  readonly mode: AIMode;
  /** Aborts this call alone. */
  readonly signal?: AbortSignal;
  /** Is charged for the reply while it is read, and shares out the time. Its faults end the call. */
  readonly meter?: WorkMeter;
  /** If it throws, the call rejects with what it threw. */
  readonly onChunk?: ChunkListener;
  /** Told what each request cost, before the call ends, however it ends. */
  readonly onCharge?: (charge: Charge) => void;
  /** Goes after the run's system prompt, and before the messages. */
  readonly system?: string;
  /** A sampling profile, in place of the run's. */
  readonly profile?: string;
  /** For a caller that reads only the text, which cannot show that it was cut off. */
  readonly warnsIfIncomplete?: boolean;
  /** What the caller had to leave out of the request. */
  readonly warnings?: readonly string[];
}

/** The state of one call, which each of its layers reads and adds to, and the events that tell of it. */
export class CallScope {
  /** Any of them aborts the call. */
  readonly signals: readonly AbortSignal[];
  readonly output: ChunkOutput | undefined;
  /** The name that was asked for, which may be an alias or a route. */
  readonly requestedModel: string;
  readonly attempts: Attempt[] = [];
  private readonly charges: Charge[] = [];
  private readonly content: { request: Request; reply?: Reply };
  private readonly startedAt: number;
  private identity: CallIdentity;
  private hasStarted = false;

  constructor(
    readonly run: RunScope,
    /** With the system prompts of the run and of the call. */
    readonly request: Request,
    readonly options: CallOptions,
    /** Holds the reply, and whatever is made of it, until the call ends. */
    readonly work: Work,
  ) {
    this.signals = run.signalsWith(options.signal);
    this.output = options.onChunk && new ChunkOutput(this.reporting(options.onChunk));
    this.requestedModel = request.model || run.planner.defaultModel;
    this.content = { request };
    this.startedAt = run.health.clock.now();
    this.identity = { callId: ++run.callCount, provider: "", model: this.requestedModel };
  }

  /** Later events are about this target. */
  turnTo({ backend, model }: Target): void {
    this.identity = { callId: this.identity.callId, provider: backend.name, model };
  }

  /** Blames the current target, unless the error names a provider. */
  attributed(error: AIError): AIError {
    return error.provider ? error : amend(error, { provider: this.identity.provider });
  }

  samplingFor({ facts }: Target): LayeredSampling {
    const { run, request, options } = this;
    if (request.embed) return {};
    return layerSampling({
      profile: findProfile(run.client.profiles, options.profile ?? run.options.sampling),
      provider: facts.sampling,
      run: run.sampling,
      call: request.sampling,
    });
  }

  charge(charge: Charge): void {
    this.run.ledger.add(charge);
    this.charges.push(charge);
    this.options.onCharge?.(charge);
  }

  readonly warn = (message: string): void => this.emit({ type: "ai.warning", message });

  /** `detail` becomes the event. */
  emit(detail: EventDetail): void {
    this.run.emit(Object.assign(detail, this.identity), this.content);
  }

  reportStart(sampling: LayeredSampling): void {
    this.hasStarted = true;
    const { embed, image, json, maxTokens } = this.request;
    this.emit({
      type: "ai.start",
      mode: this.options.mode,
      requestedModel: this.requestedModel,
      output: (embed && "embeddings") ?? (image && "image") ?? (json && "json") ?? "text",
      streams: this.output !== undefined,
      maxTokens,
      sampling,
    });
  }

  reportEnd(result: CallResult): void {
    this.content.reply = result;
    this.emit({
      type: "ai.end",
      responseModel: result.model,
      requestId: result.requestId,
      finishReason: result.finishReason,
      usage: result.uncounted ? undefined : result.usage,
      costUsd: result.costUsd,
      charges: this.charges,
      durationMs: this.elapsedMs,
    });
  }

  reportFailure(error: AIError | undefined): void {
    if (!this.hasStarted) this.reportStart({});
    this.emit({ type: "ai.failure", error, charges: this.charges, durationMs: this.elapsedMs });
  }

  private reporting(listener: ChunkListener): ChunkListener {
    let index = 0;
    return (chunk) => {
      if (chunk.type !== "usage") {
        // Written out, as adding fields is slow, and this runs for every chunk.
        const { callId, provider, model } = this.identity;
        const event = {
          type: "ai.chunk",
          kind: chunk.type,
          index: index++,
          characters: chunk.text.length,
          elapsedMs: this.elapsedMs,
          callId,
          provider,
          model,
        } as const;
        this.run.emit(event, this.content);
      }
      return listener(chunk);
    };
  }

  private get elapsedMs(): number {
    return Math.round(this.run.health.clock.now() - this.startedAt);
  }
}

/**
 * Passes a call's chunks to its listener, and keeps the listener's failures apart from a provider's.
 * Whatever the backend does, a whole stream has no empty delta and ends with one `usage` chunk.
 */
class ChunkOutput {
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
