import type { Repair } from "../../data/json/tree.js";
import type { AIMode } from "../../support/ai-mode.js";
import { interruptible } from "../../support/stop-signal.js";
import type { Work } from "../../support/work.js";
import type { Target } from "../catalogue/registry.js";
import { AIError, amend } from "../model/error.js";
import type { CallContent, CallIdentity, EventDetail } from "../model/events.js";
import { collectSamplers, findProfile, layerSampling } from "../model/options.js";
import type { LayeredSampling } from "../model/options.js";
import type { Attempt, CallResult, ChunkListener, Reply } from "../model/reply.js";
import type { Message, Request } from "../model/request.js";
import type { Charge } from "../model/usage.js";
import { noAnswer } from "../routing/candidates.js";
import { jsonAnswer } from "../schema/answer.js";
import { checkReply, isWhole } from "./check-reply.js";
import { checkEmbedRequest } from "./embed.js";
import { checkRequest, fitRequest } from "./fit-request.js";
import { ChunkOutput, type CallScope, type RunScope } from "./scope.js";
import { Tries } from "./tries.js";

interface CallSetup {
  readonly id: number;
  readonly mode: AIMode;
  /** Any of them aborts the call. */
  readonly signals: readonly AbortSignal[];
  readonly work: Work;
  readonly onChunk?: ChunkListener;
  readonly onCharge?: (charge: Charge) => void;
  /** Kept apart from the request's messages, so that a mistake in those is numbered as written. */
  readonly preamble: readonly Message[];
  readonly profile?: string;
  readonly warnsIfIncomplete?: boolean;
  readonly warnings?: readonly string[];
}

/** One model call: it is planned, its candidates are tried, and the reply is held to the request. */
export class Call implements CallScope {
  readonly attempts: Attempt[] = [];
  readonly signals: readonly AbortSignal[];
  readonly work: Work;
  readonly output: ChunkOutput | undefined;
  private readonly charges: Charge[] = [];
  private readonly content: { -readonly [Key in keyof CallContent]: CallContent[Key] };
  private readonly requestedModel: string;
  private readonly startedAt: number;
  private identity: CallIdentity;
  private hasStarted = false;

  constructor(
    readonly run: RunScope,
    private readonly request: Request,
    private readonly setup: CallSetup,
  ) {
    const { id, signals, preamble, onChunk } = setup;
    this.signals = signals;
    this.work = setup.work;
    this.startedAt = run.health.clock.now();
    this.requestedModel = request.model || run.planner.defaultModel;
    this.identity = { callId: id, provider: "", model: this.requestedModel };
    const hasPreamble = preamble.length > 0;
    this.content = {
      request: hasPreamble ? { ...request, messages: [...preamble, ...request.messages] } : request,
    };
    this.output = onChunk && new ChunkOutput(this.reporting(onChunk));
  }

  /** Rejects with an `AIError`, or with the reason of the signal that aborted. */
  async result(): Promise<CallResult> {
    const { charges } = this;
    let result: CallResult;
    try {
      result = await this.perform();
      this.reportToolUse(result);
    } catch (thrown) {
      const error = thrown instanceof AIError ? this.attributed(thrown) : undefined;
      this.start();
      this.emit({ type: "ai.failure", error, charges, durationMs: this.elapsedMs });
      throw error ?? thrown;
    }
    const { model: responseModel, requestId, finishReason, costUsd } = result;
    const usage = result.uncounted ? undefined : result.usage;
    this.content.reply = result;
    this.emit({
      type: "ai.end",
      responseModel,
      requestId,
      finishReason,
      usage,
      costUsd,
      charges,
      durationMs: this.elapsedMs,
    });
    return result;
  }

  readonly warn = (message: string): void => this.emit({ type: "ai.warning", message });

  /** `detail` becomes the event. */
  emit(detail: EventDetail): void {
    this.run.emit(Object.assign(detail, this.identity), this.content);
  }

  charge(charge: Charge): void {
    this.run.ledger.add(charge);
    this.charges.push(charge);
    this.setup.onCharge?.(charge);
  }

  private async perform(): Promise<CallResult> {
    const { request, run, output, signals, work } = this;
    const { planner } = run;
    const { mode } = this.setup;
    const choice = planner.choose(request, mode);
    if ("named" in choice) this.turnTo(choice.named);
    if (request.embed && "named" in choice) checkEmbedRequest(request, request.embed, choice.named);
    else checkRequest(request);

    const { limitsCost } = run.budget;
    const circumstances = { mode, signals, limitsCost, streams: output !== undefined };
    const plan =
      "named" in choice
        ? planner.planNamed(choice.named, this.content.request, circumstances)
        : await planner.planRouted(choice.policy, this.content.request, circumstances);
    if (plan.candidates.length === 0) throw noAnswer(plan.ruledOut);
    const tries = new Tries(this, plan, {
      prepare: (candidate) => this.requestFor(candidate),
      turnTo: (candidate) => this.turnTo(candidate),
    });
    const first = tries.next;
    this.turnTo(first);
    this.start(this.samplingFor(first));
    this.setup.warnings?.forEach(this.warn);
    for (const { name, error } of plan.ruledOut) {
      // A wrong name or a missing price is a mistake. The other reasons are the policy at work.
      if (error.code !== "ProviderNotFound" && error.code !== "BudgetExhausted") continue;
      this.warn(`\`${name}\` is passed over: ${error.message}`);
    }

    const schema = request.json?.schema;
    const validator = schema === undefined ? undefined : await run.validators.of(schema, work);
    const { reply, candidate } = await tries.answer();
    if (run.budget.isOverspent) {
      this.warn("the run's limit has been passed: a provider counted more than was reserved");
    }
    checkReply(reply, request, this.warn);
    if (this.setup.warnsIfIncomplete && !isWhole(reply)) {
      this.warn(`the model's answer is incomplete: its finish reason is \`${reply.finishReason}\``);
    }
    if (output) await interruptible(() => output.finish(reply), signals);
    const provider = candidate.backend.name;
    const usesTools = request.tools?.length && reply.finishReason === "tool_calls";
    const onRepair = (repair: Repair): void => this.emit({ type: "ai.repair", repair });
    const reading = { provider, validator, onRepair: request.json?.repairs ? onRepair : undefined };
    return {
      ...reply,
      text:
        request.json && !usesTools
          ? await work.drive(jsonAnswer(reply, reading, work))
          : reply.text,
      provider,
      model: reply.model ?? candidate.model,
      requestedModel: this.requestedModel,
      attempts: this.attempts,
    };
  }

  private samplingFor({ facts }: Target): LayeredSampling {
    if (this.request.embed) return {};
    return layerSampling({
      profile: findProfile(this.run.profiles, this.setup.profile),
      provider: facts.sampling,
      run: this.run.sampling,
      call: this.request.sampling,
    });
  }

  private requestFor(candidate: Target): Request {
    const layered = this.samplingFor(candidate);
    const sampling = collectSamplers((name) => layered[name]?.value);
    return fitRequest(this.content.request, sampling, candidate, this.warn);
  }

  private turnTo({ backend, model }: Target): void {
    this.identity = { callId: this.setup.id, provider: backend.name, model };
  }

  private attributed(error: AIError): AIError {
    return error.provider ? error : amend(error, { provider: this.identity.provider });
  }

  private start(sampling: LayeredSampling = {}): void {
    if (this.hasStarted) return;
    this.hasStarted = true;
    const { embed, image, json, maxTokens } = this.request;
    this.emit({
      type: "ai.start",
      mode: this.setup.mode,
      requestedModel: this.requestedModel,
      output: (embed && "embeddings") ?? (image && "image") ?? (json && "json") ?? "text",
      streams: this.output !== undefined,
      maxTokens,
      sampling,
    });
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

  private reportToolUse({ parts, toolCalls }: Reply): void {
    for (const part of parts) {
      if (part.type !== "serverToolCall") continue;
      this.emit({ type: "ai.tool_use", toolCallId: part.id, name: part.name, runsOn: "provider" });
    }
    for (const { id, name } of toolCalls) {
      this.emit({ type: "ai.tool_use", toolCallId: id, name, runsOn: "script" });
    }
  }

  private get elapsedMs(): number {
    return Math.round(this.run.health.clock.now() - this.startedAt);
  }
}
