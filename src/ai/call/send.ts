/** One request: it waits for its turn, reserves budget, is sent, and is settled however it ends. */
import { Fault } from "../../support/fault.js";
import { DEFAULT_MODEL_CALL_TIMEOUT_MS } from "../../support/limits.js";
import { interruptible, type StopSignal } from "../../support/stop-signal.js";
import { ratesOf, type Rates } from "../catalogue/rates.js";
import { targetName, type BackendConnection, type SendContext } from "../model/backend.js";
import { AIError } from "../model/error.js";
import type { Policy } from "../model/policy.js";
import type { Reply, UsageReport } from "../model/reply.js";
import type { Request } from "../model/request.js";
import type { Charge } from "../model/usage.js";
import { withForwardedPolicy } from "../providers/openrouter/index.js";
import type { Candidate } from "../routing/candidates.js";
import type { ProviderHealth } from "../routing/health.js";
import { classifyError } from "../transport/classify.js";
import { demandOf, type Metered, type Reservation } from "./budget.js";
import { chargeForFailure, chargeForReply, mayBeBilled } from "./charge.js";
import { completeReply } from "./check-reply.js";
import type { CallScope } from "./scope.js";

export class Send {
  private readonly health: ProviderHealth;
  private readonly rates: Rates | undefined;
  private hasSlot = false;

  constructor(
    private readonly scope: CallScope,
    private readonly target: Candidate,
    private readonly request: Request,
    /** Set when the call is routed. */
    private readonly policy: Policy | undefined,
    /** The candidates that are left to try, this one included. */
    private readonly left: readonly Candidate[],
  ) {
    this.health = scope.run.health.of(target.backend);
    this.rates = ratesOf(target);
  }

  /**
   * Rejects with an `AIError`, or with an aborted signal's reason. Gives nothing, and sends nothing,
   * if the provider went down while the request was in its queue, and another is available.
   */
  async result(): Promise<Reply | undefined> {
    const { target, health, request } = this;
    const { run, signals, work } = this.scope;
    const { budget } = run;
    const connection = run.connection(target.backend);
    const demand = await work.drive(
      demandOf(request, target, this.rates, budget, this.left.length > 1, work),
    );
    const preparing = connection.prepare?.();
    if (preparing) await preparing;
    try {
      const limit = run.concurrency(target.backend);
      this.hasSlot = health.slots.tryTake(limit);
      if (!this.hasSlot) {
        const onTaken = (): void => void (this.hasSlot = true);
        await interruptible((signal) => health.slots.take(limit, signal, onTaken), signals);
        if (health.circuit === "open" && this.anyIsAvailable()) return undefined;
      }
      // A caller that wants no retries doesn't want to sit out another call's refusal either.
      const pauseMs = health.pauseMs(target.model, run.retries > 0);
      if (pauseMs > 0 && pauseMs <= MAX_WAIT_HINT_MS) {
        await interruptible((signal) => run.health.clock.sleep(pauseMs, signal), signals);
      }
      this.throwIfAborted();
      const held = demand ? await this.reserve(demand) : budget.reserveCall();
      return await this.exchange(connection, held, demand);
    } finally {
      if (this.hasSlot) health.slots.release();
    }
  }

  private anyIsAvailable(): boolean {
    const { health } = this.scope.run;
    return this.left.some(({ backend, model }) => health.of(backend).isAvailable(model));
  }

  private async reserve(demand: Metered): Promise<Reservation> {
    const { budget } = this.scope.run;
    let granted: Promise<Reservation> | undefined;
    try {
      return await interruptible(
        (signal) => (granted = budget.reserve(demand, signal)),
        this.scope.signals,
      );
    } catch (thrown) {
      // It may have been granted in the instant that the call was aborted.
      await granted?.then(
        (held) => budget.cancel(held),
        () => {},
      );
      throw thrown;
    }
  }

  private async exchange(
    connection: BackendConnection,
    held: Reservation,
    demand: Metered | undefined,
  ): Promise<Reply> {
    const { scope, target, health, policy } = this;
    const { run, output, warn } = scope;
    const { model, backend } = target;
    let { request } = this;
    if (demand?.capsOutput) request = { ...request, maxTokens: held.outputTokens };
    if (policy && target.hosts) request = withForwardedPolicy(request, policy, target.hosts);

    const sent = { target, request, rates: this.rates, held };
    const ifCutOff = chargeForFailure(sent, {}, true);
    let charge: Charge | undefined;
    let report: UsageReport = {};
    let wasAccepted = false;
    let hasReplied = false;
    let isOver = false;
    const onChunk = output?.listen(() => isOver);
    const onResponse: SendContext["onResponse"] = (status, headers) => {
      wasAccepted ||= status < 300;
      health.heard(model, status, headers);
    };
    const onUsage = (latest: UsageReport): void => void (report = latest);
    const { name: provider, timeoutMs = DEFAULT_MODEL_CALL_TIMEOUT_MS } = backend;
    const late = (): AIError =>
      new AIError("Timeout", `${provider} gave no whole reply within ${timeoutMs} ms (timeout_ms)`);
    const startedAt = run.health.clock.now();
    const elapsed = (): number => Math.round(run.health.clock.now() - startedAt);

    let stop: StopSignal | undefined;
    const work = scope.work.part(() => stop?.throwIfAborted());
    const send = (signal: StopSignal): Promise<Reply> => {
      stop = signal;
      return connection.send(request, { signal, work, warn, onChunk, onResponse, onUsage });
    };

    run.inFlight.add(ifCutOff);
    try {
      const reply = await interruptible(send, scope.signals, { ms: timeoutMs, error: late });
      hasReplied = true;
      health.succeeded(model, elapsed());
      // Charged first, because a reply that turns out to be malformed is still paid for.
      charge = chargeForReply(sent, report, reply);
      if (demand && reply.finishReason === "length") this.explainCut(demand, request);
      const { tokens: usage, uncounted, costUsd } = charge;
      const complete = await scope.work.drive(completeReply(reply, request, warn, work));
      const whole = Object.assign(complete, { usage, uncounted, costUsd });
      scope.attempts.push({ provider, model, durationMs: elapsed() });
      return whole;
    } catch (thrown) {
      work.end();
      this.throwIfAborted();
      output?.rethrowListenerFailure();
      if (thrown instanceof Fault) throw thrown;
      const error = scope.attributed(classifyError(thrown));
      if (!hasReplied) {
        health.failed(model, error);
        const isKept = wasAccepted || output?.hasBegun === true || mayBeBilled(error);
        charge = chargeForFailure(sent, report, isKept);
      }
      scope.attempts.push({ provider, model, durationMs: elapsed(), error });
      throw error;
    } finally {
      isOver = true;
      run.inFlight.delete(ifCutOff);
      charge ??= chargeForFailure(sent, report, true);
      run.budget.settle(held, charge, hasReplied);
      scope.charge(charge);
    }
  }

  private explainCut(demand: Metered, sent: Request): void {
    const name = targetName(this.target);
    if (sent.maxTokens === this.request.maxTokens) return;
    this.scope.warn(
      sent.maxTokens === demand.outputTokens || demand.leavesHalf
        ? `a reply of ${name} was cut off at the length that is reserved under a limit; set \`max_tokens\` to reserve more`
        : `a reply of ${name} was cut off at what was left of the run's limit`,
    );
  }

  private throwIfAborted(): void {
    for (const signal of this.scope.signals) signal.throwIfAborted();
  }
}

export const MAX_WAIT_HINT_MS = 60_000;
