import { setTimeout as sleep } from "node:timers/promises";
import type { AIMode } from "../../support/ai-mode.js";
import { Fault } from "../../support/fault.js";
import { DEFAULT_MODEL_CALL_TIMEOUT_MS } from "../../support/limits.js";
import type { Backend, Connection } from "../backend.js";
import type { Message } from "../conversation.js";
import { AIError, amend } from "../errors/ai-error.js";
import { classifyError } from "../errors/classify-thrown.js";
import type { AIEvent, CallContent, CallIdentity, EventDetail } from "../events.js";
import { jsonAnswer } from "../json/answer.js";
import type { Validators } from "../json/schema.js";
import type { Registry, Target } from "../registry.js";
import type { Attempt, CallResult, ChunkListener, Reply } from "../reply.js";
import type { Request, Sampling } from "../request.js";
import { collectSamplers } from "../samplers.js";
import type { Repair } from "../tolerant-json/index.js";
import type { Budget, Reservation } from "./budget.js";
import { chargeForFailure, chargeForReply } from "./charge.js";
import { ratesOf } from "./money.js";
import type { Charge, Ledger } from "./usage.js";
import { checkReply } from "./check-reply.js";
import { checkRequest } from "./check-request.js";
import { completeReply, isWhole } from "./complete-reply.js";
import { fitRequest } from "./fit-request.js";
import { Output } from "./output.js";
import { applyPolicy, refuseReplayOnly } from "./policy.js";
import { findProfile, layerSampling } from "./sampling.js";
import type { LayeredSampling, SamplingProfiles } from "./sampling.js";
import { inPrompt, refusalKey, refusesJsonMode } from "./schema-fallback.js";
import { interruptible, retryDelay } from "./timing.js";

/** What the calls of one run share. */
export interface Run {
  readonly registry: Registry;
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
  connection(backend: Backend): Connection;
  emit(event: AIEvent, call: CallContent): void;
}

export interface CallSetup {
  readonly id: number;
  readonly mode: AIMode;
  /** Any of them aborts the call. */
  readonly signals: readonly AbortSignal[];
  readonly onChunk?: ChunkListener;
  readonly onCharge?: (charge: Charge) => void;
  /** Kept apart from the request's messages, so that a mistake in those is numbered as written. */
  readonly preamble: readonly Message[];
  readonly profile?: string;
  readonly warnsIfIncomplete?: boolean;
  readonly warnings?: readonly string[];
}

/**
 * One model call. `perform` resolves the model and applies policy; each attempt then reserves
 * budget, has the backend encode, send and decode, and settles the reply or classifies the failure.
 */
export class Call {
  private readonly attempts: Attempt[] = [];
  private readonly startedAt = performance.now();
  private readonly output: Output | undefined;
  private identity: CallIdentity;
  private hasStarted = false;
  private chunkCount = 0;
  private readonly charges: Charge[] = [];
  private readonly content: { request: Request; reply?: Reply };

  constructor(
    private readonly run: Run,
    private readonly request: Request,
    private readonly setup: CallSetup,
  ) {
    this.identity = { callId: setup.id, provider: "", model: request.model };
    this.content = { request: { ...request, messages: [...setup.preamble, ...request.messages] } };
    const { onChunk } = setup;
    this.output =
      onChunk &&
      new Output((chunk) => {
        if (chunk.type !== "usage")
          this.emit({
            type: "ai.chunk",
            kind: chunk.type,
            index: this.chunkCount++,
            characters: chunk.text.length,
            elapsedMs: since(this.startedAt),
          });
        return onChunk(chunk);
      });
  }

  /** Rejects with an `AIError`, or with the reason of the signal that aborted. */
  async result(): Promise<CallResult> {
    let result: CallResult;
    try {
      result = await this.perform();
    } catch (thrown) {
      const error = thrown instanceof AIError ? this.attributed(thrown) : undefined;
      this.start();
      this.emit({
        type: "ai.failure",
        error,
        charges: this.charges,
        durationMs: since(this.startedAt),
      });
      throw error ?? thrown;
    }
    const { finishReason, usage, costUsd, requestId, model: responseModel } = result;
    this.content.reply = result;
    for (const { id, name } of result.toolCalls)
      this.emit({ type: "ai.tool_use", toolCallId: id, name, runsOn: "script" });
    this.emit({
      type: "ai.end",
      responseModel,
      requestId,
      charges: this.charges,
      finishReason,
      usage,
      costUsd,
      durationMs: since(this.startedAt),
    });
    return result;
  }

  private readonly warn = (message: string): void => this.emit({ type: "ai.warning", message });

  private readonly reportRepair = (repair: Repair): void =>
    this.emit({ type: "ai.repair", repair });

  private async perform(): Promise<CallResult> {
    const { request, run, output } = this;
    const { mode, signals } = this.setup;
    refuseReplayOnly(mode);
    const named = run.registry.resolve(request.model);
    this.identity = { ...this.identity, provider: named.backend.name, model: named.model };
    const sampling = this.samplingFor(named);
    this.start(sampling);
    this.setup.warnings?.forEach(this.warn);

    checkRequest(request);
    const target = applyPolicy(named, request, { mode, streams: output !== undefined });
    const schema = request.json?.schema;
    const validate = schema === undefined ? undefined : await run.validators.of(schema);

    const reply = await this.askWithFallback(target, this.requestFor(target, sampling));
    checkReply(reply, request, this.warn);
    if (this.setup.warnsIfIncomplete && !isWhole(reply)) {
      this.warn(`the model's answer is incomplete: its finish reason is \`${reply.finishReason}\``);
    }
    if (output) await interruptible(() => output.finish(reply), signals);
    const provider = target.backend.name;
    const usesTools = request.tools?.length && reply.finishReason === "tool_calls";
    const onRepair = request.json?.repairs ? this.reportRepair : undefined;
    const wantsJson = request.json && !usesTools;
    const text = wantsJson ? jsonAnswer(reply, { provider, validate, onRepair }) : reply.text;
    return {
      ...reply,
      text,
      provider,
      model: reply.model ?? target.model,
      attempts: this.attempts,
    };
  }

  /** A provider that refuses to enforce the JSON is asked for it in the prompt instead. */
  private async askWithFallback(target: Target, request: Request): Promise<Reply> {
    if (!request.json) return this.ask(target, request);
    const { budget, refusedJson } = this.run;
    const key = refusalKey(target, request);
    if (refusedJson.has(key)) return this.ask(target, inPrompt(request));
    try {
      return await this.ask(target, request);
    } catch (error) {
      const isRefusal = error instanceof AIError && refusesJsonMode(error, request);
      if (!isRefusal || !budget.hasCallsLeft || this.output?.hasBegun) throw error;
      const reply = await this.ask(target, inPrompt(request));
      refusedJson.add(key);
      const remedy = "so the JSON is asked for in the prompt, and validated";
      this.warn(
        `${target.backend.name} refused to enforce the schema, ${remedy}: ${error.message}`,
      );
      return reply;
    }
  }

  /** Tries one target until it answers, or until retrying is no use. */
  private async ask(target: Target, request: Request): Promise<Reply> {
    const { backend, model } = target;
    const { budget, retries } = this.run;
    const connection = this.run.connection(backend);
    for (let attempt = 1; ; attempt++) {
      this.throwIfAborted();
      const reservation = budget.reserveCall();
      const startedAt = performance.now();
      const outcome = await this.attempt(target, connection, request, reservation);
      const record = { provider: backend.name, model, durationMs: since(startedAt) };
      if (!(outcome instanceof AIError)) {
        this.attempts.push(record);
        return outcome;
      }
      this.attempts.push({ ...record, error: outcome });

      const mayRetry = attempt <= retries && !this.output?.hasBegun;
      const delayMs = mayRetry ? retryDelay(outcome, attempt) : undefined;
      if (delayMs === undefined) throw outcome;
      if (!budget.hasCallsLeft) {
        const message = `${budget.outOfCalls().message}, so this ${outcome.code} is not retried: ${outcome.message}`;
        throw new AIError("BudgetExhausted", message);
      }
      this.emit({ type: "ai.retry", attempt, error: outcome, delayMs });
      await interruptible((signal) => sleep(delayMs, undefined, { signal }), this.setup.signals);
    }
  }

  private async attempt(
    target: Target,
    connection: Connection,
    request: Request,
    reservation: Reservation,
  ): Promise<Reply | AIError> {
    const { warn } = this;
    const { name, cost, timeoutMs = DEFAULT_MODEL_CALL_TIMEOUT_MS } = target.backend;
    const ifCutOff = chargeForFailure(target, reservation, true);
    let charge = ifCutOff;
    this.run.inFlight.add(ifCutOff);
    const error = (): AIError =>
      new AIError("Timeout", `${name} gave no whole reply within ${timeoutMs} ms (timeout_ms)`);
    let isOver = false;
    const onChunk = this.output?.listen(() => isOver);
    try {
      const send = (signal: AbortSignal): Promise<Reply> =>
        connection.send(request, { signal, warn, onChunk, image: request.image });
      const reply = await interruptible(send, this.setup.signals, { ms: timeoutMs, error });
      // Settled first, because a reply that turns out to be malformed is still paid for.
      charge = chargeForReply(target, ratesOf(cost), reservation, reply);
      return { ...completeReply(reply, request, warn), costUsd: charge.costUsd };
    } catch (thrown) {
      this.throwIfAborted();
      this.output?.rethrowListenerFailure();
      if (thrown instanceof Fault) throw thrown;
      return this.attributed(classifyError(thrown));
    } finally {
      isOver = true;
      this.run.budget.settle(reservation, charge);
      this.run.inFlight.delete(ifCutOff);
      this.run.ledger.add(charge);
      this.charges.push(charge);
      this.setup.onCharge?.(charge);
    }
  }

  private samplingFor({ backend }: Target): LayeredSampling {
    return layerSampling({
      profile: findProfile(this.run.profiles, this.setup.profile),
      provider: backend.sampling,
      run: this.run.sampling,
      call: this.request.sampling,
    });
  }

  private requestFor(target: Target, layered: LayeredSampling): Request {
    const messages = [...this.setup.preamble, ...this.request.messages];
    const sampling = collectSamplers((name) => layered[name]?.value);
    return fitRequest({ ...this.request, messages, sampling }, target, this.warn);
  }

  private attributed(error: AIError): AIError {
    return error.provider ? error : amend(error, { provider: this.identity.provider });
  }

  private throwIfAborted(): void {
    for (const signal of this.setup.signals) signal.throwIfAborted();
  }

  private start(sampling: LayeredSampling = {}): void {
    if (this.hasStarted) return;
    this.hasStarted = true;
    this.emit({
      type: "ai.start",
      mode: this.setup.mode,
      sampling,
      requestedModel: this.request.model,
      maxTokens: this.request.maxTokens,
      streams: !!this.output,
      output: this.request.image ? "image" : this.request.json ? "json" : "text",
    });
  }

  private emit(detail: EventDetail): void {
    this.run.emit({ ...detail, ...this.identity }, this.content);
  }
}

function since(start: number): number {
  return Math.round(performance.now() - start);
}
