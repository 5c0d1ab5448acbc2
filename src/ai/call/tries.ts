/**
 * The last stage: tries candidates until one answers. The next is a healthy one if there is any, and
 * among those the one that has failed least. So a call moves on at once, and comes back to retry
 * only when the others have failed too. A lone candidate is simply retried.
 */
import { interruptible } from "../../support/stop-signal.js";
import type { Target } from "../catalogue/registry.js";
import { targetName } from "../model/backend.js";
import { AIError, amend } from "../model/error.js";
import type { Reply } from "../model/reply.js";
import type { Request } from "../model/request.js";
import { noAnswer, type Candidate, type Rejection } from "../routing/candidates.js";
import { anotherMayAvoid } from "../routing/health.js";
import type { RoutingPlan } from "../routing/planner.js";
import { withJsonInstruction } from "../schema/answer.js";
import { fitRequest } from "./fit-request.js";
import type { CallScope } from "./scope.js";
import { MAX_WAIT_HINT_MS, Send } from "./send.js";

interface Answer {
  readonly reply: Reply;
  readonly candidate: Candidate;
}

interface Contender {
  readonly candidate: Candidate;
  request?: Request;
  failures: number;
  error?: AIError;
  /** Set if it failed for want of a key, which the user should hear in full. */
  isMisconfigured?: boolean;
  /** The wait before its retry, and when that began. */
  backoff?: { readonly ms: number; readonly since: number };
}

export class Tries {
  private readonly all: readonly Contender[];
  private left: readonly Contender[];
  private lastFailed: Contender | undefined;

  constructor(
    private readonly scope: CallScope,
    private readonly plan: RoutingPlan,
  ) {
    this.left = this.all = plan.candidates.map((candidate) => ({ candidate, failures: 0 }));
  }

  /** Who would be tried now. */
  get next(): Candidate {
    return this.best().candidate;
  }

  async answer(): Promise<Answer> {
    const { run } = this.scope;
    for (;;) {
      const contender = this.best();
      const { candidate } = contender;
      if (this.plan.policy?.fallback === false) this.left = [contender];
      run.health.of(candidate.backend).claim();
      if (this.lastFailed) await this.moveOn(this.lastFailed, contender);
      this.scope.turnTo(candidate);
      try {
        const reply = await this.ask(contender);
        if (reply) return { reply, candidate };
      } catch (thrown) {
        this.scope.output?.rethrowListenerFailure();
        if (!(thrown instanceof AIError)) throw thrown;
        this.recordFailure(contender, thrown);
      }
    }
  }

  private best(): Contender {
    const { left } = this;
    if (left.length === 1) return left[0]!;
    const available = left.filter((each) => this.isAvailable(each));
    const readyAt = ({ backoff }: Contender): number => (backoff ? backoff.since + backoff.ms : 0);
    return (available.length > 0 ? available : left).reduce((best, each) =>
      (each.failures - best.failures || readyAt(each) - readyAt(best)) < 0 ? each : best,
    );
  }

  private isAvailable({ candidate: { backend, model } }: Contender): boolean {
    return this.scope.run.health.of(backend).isAvailable(model);
  }

  /** Throws the call's error, unless there is something more to try. */
  private recordFailure(contender: Contender, thrown: AIError): void {
    const { run, output, attempts } = this.scope;
    const { clock } = run.health;
    const wasSent = attempts.at(-1)?.error === thrown;
    let error = this.scope.attributed(thrown);
    if (!wasSent && contender.error) error = notRetried(error, contender.error);
    contender.error = error;
    contender.isMisconfigured = !wasSent && error.code === "AuthFailed";
    this.lastFailed = contender;

    const mayRetry = ++contender.failures <= run.retries;
    const ms = mayRetry ? retryDelay(error, contender.failures, clock.random) : undefined;
    if (ms === undefined) this.left = this.left.filter((each) => each !== contender);
    else contender.backoff = { ms, since: clock.now() };

    if (output?.hasBegun || !anotherMayAvoid(error) || this.left.length === 0) {
      throw this.failure(error);
    }
    if (run.budget.hasCallsLeft) return;
    const spent = run.budget.outOfCalls();
    throw error.message === spent.message
      ? this.failure(error)
      : notRetried(spent, this.failure(error));
  }

  private failure(last: AIError): AIError {
    const failed = this.all.flatMap(({ candidate, error }): Rejection[] =>
      error ? [{ name: targetName(candidate), error }] : [],
    );
    // The script acts on this one's own words, as `extract` does when it asks again.
    if (last.code === "SchemaValidation") return last;
    return noAnswer([...this.plan.ruledOut, ...failed], last);
  }

  private async moveOn(from: Contender, to: Contender): Promise<void> {
    const { scope } = this;
    const { clock } = scope.run.health;
    const { backend, model } = to.candidate;
    this.lastFailed = undefined;
    if (to !== from) {
      const error = from.error!;
      scope.emit({ type: "ai.fallback", error, to: { provider: backend.name, model } });
      scope.turnTo(to.candidate);
      const reason = from.isMisconfigured ? `: ${error.message}` : "";
      scope.warn(
        `${targetName(from.candidate)} failed with ${error.code}, so ${targetName(to.candidate)} is tried${reason}`,
      );
    }
    if (!to.backoff) return;
    const waited = to === from ? 0 : clock.now() - to.backoff.since;
    const delayMs = Math.max(Math.ceil(to.backoff.ms - waited), 0);
    scope.emit({ type: "ai.retry", attempt: to.failures, error: to.error!, delayMs });
    await interruptible((signal) => clock.sleep(delayMs, signal), scope.signals);
  }

  private ask(contender: Contender): Promise<Reply | undefined> {
    const request = (contender.request ??= fitRequest(this.scope, contender.candidate));
    return request.json ? this.askForJson(contender, request) : this.send(contender, request);
  }

  /** A provider that refuses to enforce the JSON is asked for it in the prompt instead. */
  private async askForJson(contender: Contender, request: Request): Promise<Reply | undefined> {
    const { run, output, warn } = this.scope;
    const { candidate } = contender;
    const key = refusalKey(candidate, request);
    if (run.refusedJson.has(key)) return this.send(contender, inPrompt(request));
    try {
      return await this.send(contender, request);
    } catch (error) {
      const isRefusal = error instanceof AIError && refusesJsonMode(error, request);
      if (!isRefusal || !run.budget.hasCallsLeft || output?.hasBegun) throw error;
      contender.request = inPrompt(request);
      const remedy = "so the JSON is asked for in the prompt, and validated";
      warn(`${candidate.backend.name} refused to enforce the schema, ${remedy}: ${error.message}`);
      const reply = await this.send(contender, contender.request);
      run.refusedJson.add(key);
      return reply;
    }
  }

  private send(contender: Contender, request: Request): Promise<Reply | undefined> {
    const left = this.left.map(({ candidate }) => candidate);
    return new Send(this.scope, contender.candidate, request, this.plan.policy, left).result();
  }
}

function notRetried(refusal: AIError, failure: AIError): AIError {
  const message = `${refusal.message}, so this ${failure.code} is not retried: ${failure.message}`;
  return amend(refusal, { message });
}

const FIRST_BACKOFF_MS = 500;
const MAX_BACKOFF_MS = 8_000;

const HINT_JITTER = 0.1;

/** How long to wait after the nth failure, or nothing if trying again is no use. */
export function retryDelay(
  error: AIError,
  failures: number,
  random: () => number = Math.random,
): number | undefined {
  const hint = error.retry_after_ms;
  if (!error.retryable || hint > MAX_WAIT_HINT_MS) return undefined;
  if (hint > 0) return Math.round(hint * (1 + random() * HINT_JITTER));
  const backoff = Math.min(FIRST_BACKOFF_MS * 2 ** (failures - 1), MAX_BACKOFF_MS);
  return Math.round((backoff * (1 + random())) / 2);
}

const STRUCTURED_MODE = /response_format|json[ _]?(schema|object|mode)|structured output/i;

/** Whether the provider turned down the way that JSON was asked for, before making any reply. */
function refusesJsonMode({ code, status, message }: AIError, { json }: Request): boolean {
  if (!json || status < 400) return false;
  if (code === "SchemaValidation") return json.schema !== undefined;
  return code === "CapabilityNotSupported" && STRUCTURED_MODE.test(message);
}

/** Asks for the JSON in words alone. The reply is validated all the same. */
function inPrompt(request: Request): Request {
  return { ...withJsonInstruction(request, request.json?.schema), json: undefined };
}

/** Lets a run remember a refusal, so that it costs one request rather than one a call. */
function refusalKey({ backend, model }: Target, { json }: Request): string {
  return JSON.stringify([backend.name, model, json]);
}
