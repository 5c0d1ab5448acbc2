/**
 * What a runtime has seen of its providers. A circuit is closed while a provider works, and opens
 * after some failures in a row. After a cooldown it is half-open: one call is let through as a
 * trial, whose outcome closes it or opens it again. It only orders candidates, and refuses nothing.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { interruptible, toAbortSignal, type StopSignal } from "../../support/stop-signal.js";
import { serviceKey, type Backend, type ResponseHeaders } from "../model/backend.js";
import { AIError } from "../model/error.js";
import type { HealthConfig } from "../model/policy.js";
import { rateLimitsIn, Slots, type RateLimit } from "./rate-limits.js";

export type CircuitState = "closed" | "open" | "half-open";

export interface HealthReport {
  readonly circuit: CircuitState;
  readonly failuresInARow: number;
  /** These two are moving averages, in which recent requests weigh most. */
  readonly errorRate: number;
  readonly latencyMs?: number;
  readonly inFlight: number;
  readonly waiting: number;
  /** As the latest response with such headers gave them. */
  readonly rateLimits: readonly RateLimit[];
}

/** A time before which a model has asked not to be called. */
interface Pause {
  readonly until: number;
  /** It came with a refusal, rather than with the reply that used the limit up. */
  readonly isRefusal: boolean;
}

/** A moving average, and when it last moved. */
interface Average {
  readonly value: number;
  readonly at: number;
}

const DEFAULT_FAILURES = 3;
const DEFAULT_COOLDOWN_MS = 30_000;
const WEIGHT_OF_LATEST = 0.2;
/** A candidate that is ranked last gets no calls, so only time can clear its record. */
const MEMORY_MS = 5 * 60_000;
/** Scripts choose the names, so what is kept by model is bounded. */
const MAX_MODELS = 256;

export class ProviderHealth {
  readonly slots = new Slots();
  private failuresInARow = 0;
  private openUntil: number | undefined;
  private trialUntil = 0;
  private errors: Average | undefined;
  private latencyMs: number | undefined;
  private rateLimits: readonly RateLimit[] = [];
  private readonly latencies = new Map<string, Average>();
  private readonly pauses = new Map<string, Pause>();

  constructor(private readonly board: HealthBoard) {}

  get circuit(): CircuitState {
    if (this.openUntil === undefined) return "closed";
    return this.now < this.openUntil ? "open" : "half-open";
  }

  get errorRate(): number {
    return this.recall(this.errors) ?? 0;
  }

  get report(): HealthReport {
    const { circuit, failuresInARow, errorRate, latencyMs, rateLimits } = this;
    const { inFlight, waiting } = this.slots;
    return {
      circuit,
      failuresInARow,
      errorRate,
      latencyMs: latencyMs === undefined ? undefined : Math.round(latencyMs),
      inFlight,
      waiting,
      rateLimits,
    };
  }

  latencyOf(model: string): number | undefined {
    return this.recall(this.latencies.get(model));
  }

  isAvailable(model: string): boolean {
    const { circuit } = this;
    const admits = circuit === "closed" || (circuit === "half-open" && this.now >= this.trialUntil);
    return admits && this.pauseMs(model, true) === 0;
  }

  /** Takes the trial of a half-open circuit. One that reports nothing lapses after a cooldown. */
  claim(): void {
    if (this.circuit === "half-open") this.trialUntil = this.now + this.cooldownMs;
  }

  pauseMs(model: string, heedsRefusals: boolean): number {
    const pause = this.pauses.get(model);
    if (!pause || (pause.isRefusal && !heedsRefusals)) return 0;
    return Math.max(Math.ceil(pause.until - this.now), 0);
  }

  heard(model: string, status: number, headers: ResponseHeaders): void {
    const limits = rateLimitsIn(headers, this.now);
    if (limits.length === 0) return;
    this.rateLimits = limits;
    for (const { remaining, resetsAt } of limits) {
      if (remaining === 0 && resetsAt) this.pause(model, resetsAt, status >= 400);
    }
  }

  succeeded(model: string, durationMs: number): void {
    this.latencyMs = average(this.latencyMs, durationMs);
    const value = average(this.latencyOf(model), durationMs);
    remember(this.latencies, model, { value, at: this.now });
    this.close();
  }

  failed(model: string, error: AIError): void {
    const { retry_after_ms: hint } = error;
    if (error.code === "RateLimit" && hint > 0) this.pause(model, this.now + hint, true);
    if (blamesProvider(error)) this.countFailure();
    else if (error.status > 0) this.close();
  }

  /** A list of models can be served while calls fail, so a good probe only earns a trial. */
  probed(isUp: boolean): void {
    if (!isUp) this.countFailure();
    else if (this.circuit === "open") this.openUntil = this.now;
    else if (this.circuit === "closed" && this.errorRate > 0) this.noteErrors(0);
  }

  private countFailure(): void {
    this.noteErrors(1);
    if (++this.failuresInARow < (this.board.config.failures ?? DEFAULT_FAILURES)) return;
    this.openUntil = this.now + this.cooldownMs;
    this.trialUntil = 0;
  }

  private close(): void {
    this.noteErrors(0);
    this.failuresInARow = 0;
    this.openUntil = undefined;
  }

  private noteErrors(latest: 0 | 1): void {
    this.errors = { value: average(this.errorRate, latest), at: this.now };
  }

  private recall(kept: Average | undefined): number | undefined {
    return kept && this.now - kept.at < MEMORY_MS ? kept.value : undefined;
  }

  private pause(model: string, until: number, isRefusal: boolean): void {
    if (until > (this.pauses.get(model)?.until ?? 0)) {
      remember(this.pauses, model, { until, isRefusal });
    }
  }

  private get now(): number {
    return this.board.clock.now();
  }

  private get cooldownMs(): number {
    return this.board.config.cooldownMs ?? DEFAULT_COOLDOWN_MS;
  }
}

/** The health of every provider that has been a candidate. It outlasts runs and reloads. */
export class HealthBoard {
  config: HealthConfig = {};
  private readonly byService = new Map<string, ProviderHealth>();

  constructor(readonly clock: Clock = SYSTEM_CLOCK) {}

  of(backend: Backend): ProviderHealth {
    const key = serviceKey(backend);
    let health = this.byService.get(key);
    if (!health) this.byService.set(key, (health = new ProviderHealth(this)));
    return health;
  }

  /** Nothing for a provider that no call has considered. */
  reportOn(backend: Backend): HealthReport | undefined {
    return this.byService.get(serviceKey(backend))?.report;
  }
}

function average(earlier: number | undefined, latest: number): number {
  return earlier === undefined ? latest : earlier + (latest - earlier) * WEIGHT_OF_LATEST;
}

function remember<Value>(byModel: Map<string, Value>, model: string, value: Value): void {
  byModel.delete(model);
  byModel.set(model, value);
  if (byModel.size > MAX_MODELS) byModel.delete(byModel.keys().next().value!);
}

/** Whether the provider's next call is likely to fail too, whatever it asks. */
function blamesProvider(error: AIError): boolean {
  const { retryable, code } = error;
  if (code === "AuthFailed" || code === "BudgetExhausted") return error.status > 0;
  return retryable || (code === "ProtocolError" && isUnintelligible(error));
}

/** Not so when the request itself is at fault, or the script is to judge the reply. */
export function anotherMayAvoid(error: AIError): boolean {
  if (error.code === "SchemaValidation") return false;
  return error.code !== "ProtocolError" || isUnintelligible(error);
}

/** Such as a proxy's page in place of a reply, a redirect, or nothing at the endpoint. */
function isUnintelligible({ status }: AIError): boolean {
  return status > 0 && (status < 400 || status >= 500 || [404, 405, 410].includes(status));
}

/** Time and chance, as retries, weights and circuits see them. */
export interface Clock {
  /** Milliseconds since 1970. It never goes back. */
  readonly now: () => number;
  /** From 0, and below 1. */
  readonly random: () => number;
  readonly sleep: (ms: number, signal: StopSignal) => Promise<void>;
}

const SYSTEM_CLOCK: Clock = {
  now: () => performance.timeOrigin + performance.now(),
  random: () => Math.random(),
  sleep: (ms, signal) => sleep(ms, undefined, { signal: toAbortSignal(signal) }),
};

const DEADLINE_MS = 10_000;

/** Asks providers for their models now and then. It never keeps the process alive by itself. */
export class Probes {
  private timer: NodeJS.Timeout | undefined;
  private readonly inFlight = new Set<Backend>();

  constructor(
    private readonly board: HealthBoard,
    private readonly closed: AbortSignal,
  ) {
    closed.addEventListener("abort", () => clearInterval(this.timer));
  }

  /** Follows the board's configuration as it is now. */
  watch(backends: readonly Backend[]): void {
    clearInterval(this.timer);
    const { probeIntervalMs } = this.board.config;
    if (probeIntervalMs === undefined || this.closed.aborted) return;
    const probeAll = (): void => backends.forEach((backend) => void this.probe(backend));
    this.timer = setInterval(probeAll, probeIntervalMs).unref();
  }

  /** A provider that no call has considered is left alone: nobody has named it. */
  private async probe(backend: Backend): Promise<void> {
    const { board, inFlight } = this;
    if (!backend.probe || !board.reportOn(backend) || inFlight.has(backend)) return;
    inFlight.add(backend);
    const error = (): AIError => new AIError("Timeout", `${backend.name} answered no probe`);
    try {
      await interruptible(backend.probe, [this.closed], { ms: DEADLINE_MS, error });
      board.of(backend).probed(true);
    } catch (thrown) {
      if (thrown instanceof AIError) board.of(backend).probed(!thrown.retryable);
    } finally {
      inFlight.delete(backend);
    }
  }
}
