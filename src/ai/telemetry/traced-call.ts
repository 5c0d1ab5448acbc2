import type * as OpenTelemetry from "@opentelemetry/api";
import type {
  Attributes,
  Context,
  Counter,
  Histogram,
  Meter,
  Span,
  Tracer,
} from "@opentelemetry/api";
import type { Hide } from "../../data/secrets/hider.js";
import type { Registry } from "../catalogue/registry.js";
import type { AIError } from "../model/error.js";
import type { AIEvent, CallContent, CallIdentity } from "../model/events.js";
import type { TokenUsage } from "../model/reply.js";
import type { Charge } from "../model/usage.js";
import {
  defined,
  inputAttributes,
  outputAttributes,
  requestAttributes,
  spanName,
  targetAttributes,
  usageAttributes,
  type EventOf,
} from "./attributes.js";

interface TraceSetup {
  readonly api: typeof OpenTelemetry;
  readonly tracer: Tracer;
  readonly instruments: Instruments;
  readonly registry: Registry;
  readonly parent: Context;
  readonly attributes: Attributes;
  /** Set only if prompts and replies are to be recorded. */
  readonly hide?: Hide;
}

type Identity = Pick<CallIdentity, "provider" | "model">;

/** A call's time with one model. */
interface Leg {
  readonly span: Span;
  readonly startedAt: number;
  identity: Identity;
  target: Attributes;
  lastChunkAt?: number;
}

/** Turns one call's events into a span for each model that it tries, and into metrics. */
export class TracedCall {
  private leg: Leg;
  private fallbacks = 0;

  constructor(
    private readonly setup: TraceSetup,
    private readonly start: EventOf<"ai.start">,
    private readonly content: CallContent,
  ) {
    this.leg = this.begin(start);
  }

  hear(event: AIEvent): void {
    this.follow(event);
    const { instruments } = this.setup;
    const { span, target } = this.leg;
    switch (event.type) {
      case "ai.chunk":
        return this.timeChunk();
      case "ai.retry": {
        const failure = { "error.type": event.error.code };
        instruments.retries.add(1, { ...target, ...failure });
        span.addEvent("aifx.retry", { ...failure, "aifx.retry.delay_ms": event.delayMs });
        return;
      }
      case "ai.fallback":
        instruments.fallbacks.add(1, { ...target, "error.type": event.error.code });
        this.fail(event.error);
        this.fallbacks++;
        this.leg = this.begin(event.to);
        return;
      case "ai.tool_use":
        span.addEvent("aifx.tool_use", {
          "gen_ai.tool.name": event.name,
          "gen_ai.tool.call.id": event.toolCallId,
        });
        return;
      case "ai.end":
        this.charge(event);
        return this.succeed(event);
      case "ai.failure":
        this.charge(event);
        return this.fail(event.error);
      default:
        return;
    }
  }

  private begin(identity: Identity): Leg {
    const { api, tracer, registry, parent, hide } = this.setup;
    const { request } = this.content;
    const target = targetAttributes(identity, registry, this.start);
    const attributes = defined({
      ...target,
      ...requestAttributes(this.start, request),
      ...this.setup.attributes,
      "aifx.fallbacks": this.fallbacks || undefined,
    });
    const options = { kind: api.SpanKind.CLIENT, attributes };
    const span = tracer.startSpan(spanName(target), options, parent);
    if (hide && span.isRecording()) span.setAttributes(inputAttributes(request, hide));
    return { span, identity, target, startedAt: performance.now() };
  }

  /** Routing may settle on a model after the call has started. */
  private follow(identity: Identity): void {
    const { leg } = this;
    if (isSame(identity, leg.identity)) return;
    leg.identity = identity;
    leg.target = targetAttributes(identity, this.setup.registry, this.start);
    leg.span.updateName(spanName(leg.target)).setAttributes(leg.target);
  }

  private timeChunk(): void {
    const { leg } = this;
    const { firstChunk, perChunk } = this.setup.instruments;
    const seconds = secondsSince(leg.lastChunkAt ?? leg.startedAt);
    const isFirst = leg.lastChunkAt === undefined;
    (isFirst ? firstChunk : perChunk).record(seconds, leg.target);
    if (isFirst) leg.span.setAttribute("gen_ai.response.time_to_first_chunk", seconds);
    leg.lastChunkAt = performance.now();
  }

  /** A reply that was refused, as for not fitting its schema, is paid for too. */
  private charge({ charges }: EventOf<"ai.end" | "ai.failure">): void {
    const { instruments, registry } = this.setup;
    const { span, identity, target } = this.leg;
    for (const charge of charges) {
      const isOwn = isSame(charge, identity);
      instruments.recordCharge(
        charge,
        isOwn ? target : targetAttributes(charge, registry, this.start),
      );
      if (isOwn) span.setAttributes(usageAttributes(charge));
    }
  }

  private succeed({ responseModel, requestId, finishReason }: EventOf<"ai.end">): void {
    const { hide } = this.setup;
    const { reply } = this.content;
    const { span } = this.leg;
    span.setAttributes(
      defined({
        "gen_ai.response.id": requestId,
        "gen_ai.response.finish_reasons": [finishReason],
      }),
    );
    if (hide && reply && span.isRecording()) span.setAttributes(outputAttributes(reply, hide));
    this.end(defined({ "gen_ai.response.model": responseModel || undefined }));
  }

  /** A provider's message may quote the prompt, so it counts as content. */
  private fail(error: AIError | undefined): void {
    const { api, hide } = this.setup;
    const type = error?.code ?? "Aborted";
    const message = error && hide ? hide(error.message) : type;
    this.leg.span.setStatus({ code: api.SpanStatusCode.ERROR, message });
    this.end({ "error.type": type });
  }

  private end(outcome: Attributes): void {
    const { span, target, startedAt } = this.leg;
    const { instruments } = this.setup;
    span.setAttributes({ ...outcome, ...this.routeAttributes() }).end();
    instruments.duration.record(secondsSince(startedAt), { ...target, ...outcome });
  }

  private routeAttributes(): Attributes {
    return this.leg.identity.provider ? { "aifx.request.name": this.start.requestedModel } : {};
  }
}

function isSame(first: Identity, second: Identity): boolean {
  return first.provider === second.provider && first.model === second.model;
}

function secondsSince(time: number): number {
  return (performance.now() - time) / 1000;
}

const INFERENCE = "gen_ai.client.inference";
const OPERATION = "gen_ai.client.operation";
const SECOND_BOUNDS = Array.from({ length: 14 }, (_, power) => 0.01 * 2 ** power);
const TOKEN_BOUNDS = Array.from({ length: 14 }, (_, power) => 4 ** power);

const TOKEN_COUNTERS = [
  ["input_tokens", "inputTokens", "Input tokens, cached ones included"],
  ["output_tokens", "outputTokens", "Output tokens, reasoning included"],
  ["cache_read.input_tokens", "cacheReadInputTokens", "Input tokens read from a cache"],
  ["cache_write.input_tokens", "cacheCreationInputTokens", "Input tokens written to a cache"],
  ["reasoning.output_tokens", "reasoningTokens", "Output tokens spent on reasoning"],
] as const;

type Timer = Pick<Histogram, "record">;

/**
 * The metrics of the GenAI conventions. Each histogram goes by its name in the conventions' last
 * numbered release, which most dashboards read, and by the name that has been drafted since.
 */
export class Instruments {
  readonly duration: Timer;
  readonly firstChunk: Timer;
  readonly perChunk: Timer;
  readonly retries: Counter;
  readonly fallbacks: Counter;
  private readonly inputTokens: Histogram;
  private readonly outputTokens: Histogram;
  private readonly tokensByType: Histogram;
  private readonly counters: readonly (readonly [Counter, keyof TokenUsage])[];
  private readonly cost: Counter;
  private readonly unpriced: Counter;
  private readonly uncounted: Counter;

  constructor(meter: Meter) {
    const histograms =
      (unit: string, explicitBucketBoundaries: number[]) => (name: string, description: string) =>
        meter.createHistogram(name, { unit, description, advice: { explicitBucketBoundaries } });
    const seconds = histograms("s", SECOND_BOUNDS);
    const tokens = histograms("{token}", TOKEN_BOUNDS);
    const counter = (name: string, unit: string, description: string): Counter =>
      meter.createCounter(name, { unit, description });
    const timer = (name: string, description: string): Timer => {
      const both = [OPERATION, INFERENCE].map((area) => seconds(`${area}.${name}`, description));
      return {
        record: (value, attributes) => both.forEach((each) => each.record(value, attributes)),
      };
    };

    this.duration = timer("duration", "How long a model took over a call, retries included");
    this.firstChunk = timer("time_to_first_chunk", "The wait for a stream to begin");
    this.perChunk = timer("time_per_output_chunk", "The wait for each later chunk");
    this.inputTokens = tokens(`${INFERENCE}.operation.input_tokens`, "Input tokens of a request");
    this.outputTokens = tokens(`${INFERENCE}.operation.output_tokens`, "Tokens of a reply");
    this.tokensByType = tokens("gen_ai.client.token.usage", "Tokens of a request, and of a reply");
    this.counters = TOKEN_COUNTERS.map(([name, field, description]) => [
      counter(`${INFERENCE}.usage.${name}`, "{token}", description),
      field,
    ]);
    this.cost = counter("aifx.cost", "{USD}", "What requests are known to have cost");
    this.unpriced = counter("aifx.unpriced", "{request}", "Requests that may have cost more");
    this.uncounted = counter(
      "aifx.uncounted",
      "{request}",
      "Requests that may have used more tokens",
    );
    this.retries = counter("aifx.retries", "{request}", "Requests that failed and were repeated");
    this.fallbacks = counter("aifx.fallbacks", "{call}", "Calls that left a model for another");
  }

  recordCharge({ tokens, costUsd, unpriced, uncounted }: Charge, attributes: Attributes): void {
    if (costUsd !== undefined) this.cost.add(costUsd, attributes);
    if (unpriced) this.unpriced.add(1, attributes);
    if (uncounted) this.uncounted.add(1, attributes);
    if (!tokens) return;
    const withModality = { ...attributes, "gen_ai.token.modality": "unknown" };
    for (const [counter, field] of this.counters) {
      if (tokens[field]) counter.add(tokens[field], withModality);
    }
    // A part of a request's tokens adds to a total, but is no sample of a request's size.
    if (uncounted) return;
    const { inputTokens, outputTokens } = tokens;
    this.inputTokens.record(inputTokens, attributes);
    this.outputTokens.record(outputTokens, attributes);
    this.tokensByType.record(inputTokens, { ...attributes, "gen_ai.token.type": "input" });
    this.tokensByType.record(outputTokens, { ...attributes, "gen_ai.token.type": "output" });
  }
}
