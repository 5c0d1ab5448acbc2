import type * as OpenTelemetry from "@opentelemetry/api";
import type { Attributes, Context, Span, Tracer } from "@opentelemetry/api";
import type { Hide } from "../../data/secrets/hider.js";
import type { AIError } from "../errors/ai-error.js";
import type { AIEvent, CallContent, CallIdentity } from "../events.js";
import type { Registry } from "../registry.js";
import { defined, requestAttributes, spanName, targetAttributes } from "./attributes.js";
import { usageAttributes, type EventOf } from "./attributes.js";
import { inputAttributes, outputAttributes } from "./content.js";
import type { Instruments } from "./instruments.js";

export interface TraceSetup {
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
