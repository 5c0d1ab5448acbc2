/**
 * A request reserves the most that it can spend, and is settled at what it did spend. One that
 * doesn't fit waits its turn while others are in flight, since they seldom use all that they hold.
 * Only when nothing is in flight is its reply shortened to what is left, or the request refused.
 */
import type { StopSignal } from "../../support/stop-signal.js";
import { count } from "../../support/words.js";
import type { Pausable, Work } from "../../support/work.js";
import { chargesForTokens, dearest, mostCost, withoutHourWrites } from "../catalogue/rates.js";
import type { Rates } from "../catalogue/rates.js";
import type { Target } from "../catalogue/registry.js";
import { targetName } from "../model/backend.js";
import { AIError } from "../model/error.js";
import { estimateInputTokens, mostTokens, mostTokensIn } from "../model/request-size.js";
import { asksForHourCache, type Request } from "../model/request.js";
import { formatUsd, Ledger, toUnits, toUsd, type Charge, type Usage } from "../model/usage.js";
import { unvettedOption } from "../routing/filters.js";

export interface AILimits {
  /** Requests that may be sent. Each retry is one. */
  readonly calls?: number;
  readonly costUsd?: number;
  /** Input and output together. */
  readonly tokens?: number;
}

/** The most that a request can use. */
export interface Demand {
  /** As `provider/model`. */
  readonly model: string;
  readonly rates: Rates | undefined;
  readonly inputTokens: number;
  readonly outputTokens: number;
  /** How far `outputTokens` may be lowered. */
  readonly leastOutputTokens: number;
  /** If it is cut off it keeps what it holds, so it takes at most half, and a fallback can follow. */
  readonly leavesHalf?: boolean;
}

/** Leave to send one request. It must be settled, or cancelled if nothing was sent. */
export interface Reservation {
  readonly demand?: Demand;
  readonly inputTokens: number;
  readonly outputTokens: number;
  /** What it holds of each limit; 0 where there is none. */
  readonly cost: bigint;
  readonly tokens: number;
}

interface Waiter {
  readonly demand: Demand;
  readonly grant: (reservation: Reservation) => void;
  readonly refuse: (reason: unknown) => void;
}

/** Until a model has answered, requests to it go together only if each has this much input to spare. */
const UNTRIED_MARGIN_TOKENS = 2000;

const NOTHING: Reservation = { inputTokens: 0, outputTokens: 0, cost: 0n, tokens: 0 };

/** An account with limits. It is a run's own, or is shared by several. */
export class Budget {
  readonly ledger = new Ledger();
  private readonly maxCalls: number;
  private readonly maxCost: bigint | undefined;
  private readonly maxTokens: number | undefined;
  /** Includes requests in flight. */
  private calls = 0;
  private reservations = 0;
  private heldCost = 0n;
  private heldTokens = 0;
  /** By model that has answered: the most input beyond a demand, as for a hidden prompt. */
  private readonly surplus = new Map<string, number>();
  private readonly waiting = new Set<Waiter>();

  /** Throws a `RangeError` for a limit that could not be enforced. */
  constructor({ calls = Infinity, costUsd = Infinity, tokens = Infinity }: AILimits = {}) {
    for (const [name, value] of Object.entries({ calls, tokens })) {
      if (value === Infinity || (Number.isSafeInteger(value) && value >= 0)) continue;
      throw new RangeError(`\`limits.${name}\` must be a whole number, 0 or more; it is ${value}`);
    }
    if (!(costUsd >= 0)) {
      throw new RangeError(`\`limits.costUsd\` must be a number, 0 or more; it is ${costUsd}`);
    }
    this.maxCalls = calls;
    this.maxCost = costUsd === Infinity ? undefined : toUnits(costUsd);
    this.maxTokens = tokens === Infinity ? undefined : tokens;
  }

  get usage(): Usage {
    return this.ledger.total.usage;
  }

  get limitsCost(): boolean {
    return this.maxCost !== undefined;
  }

  get limitsTokens(): boolean {
    return this.maxTokens !== undefined;
  }

  get hasCallsLeft(): boolean {
    return this.calls < this.maxCalls;
  }

  /** Possible only if a provider counts more than a request could be known to take. */
  get isOverspent(): boolean {
    const { maxCost, maxTokens = Infinity } = this;
    const { committedCost, committedTokens } = this.ledger.total;
    return (maxCost !== undefined && committedCost > maxCost) || committedTokens > maxTokens;
  }

  get hasWaiters(): boolean {
    return this.waiting.size > 0;
  }

  /** Counts what was spent elsewhere, such as by an earlier run. It is never refused. */
  book(charges: Iterable<Charge>): void {
    for (const charge of charges) {
      this.calls++;
      this.ledger.add(charge);
    }
  }

  /** For a request that no limit but that on calls applies to. Throws `BudgetExhausted`. */
  reserveCall(): Reservation {
    if (!this.hasCallsLeft) throw this.outOfCalls();
    this.calls++;
    return NOTHING;
  }

  /** Rejects with `BudgetExhausted`, or with the signal's reason. */
  reserve(demand: Demand, signal: StopSignal): Promise<Reservation> {
    return new Promise((grant, refuse) => {
      signal.throwIfAborted();
      const waiter = { demand, grant, refuse };
      this.waiting.add(waiter);
      signal.addEventListener("abort", () => {
        if (!this.waiting.delete(waiter)) return;
        waiter.refuse(signal.reason);
        queueMicrotask(() => this.serve());
      });
      this.serve();
    });
  }

  settle(reservation: Reservation, charge: Charge, wasAnswered: boolean): void {
    const { demand } = reservation;
    if (demand?.inputTokens && (charge.tokens || wasAnswered)) {
      const surplus = (charge.tokens?.inputTokens ?? 0) - demand.inputTokens;
      this.surplus.set(demand.model, Math.max(surplus, this.surplusOf(demand)));
    }
    this.ledger.add(charge);
    this.release(reservation);
  }

  cancel(reservation: Reservation): void {
    this.calls--;
    this.release(reservation);
  }

  outOfCalls(): AIError {
    const limit = count(this.maxCalls, "model call");
    return new AIError("BudgetExhausted", `the run's limit of ${limit} is spent`);
  }

  private release({ demand, cost, tokens }: Reservation): void {
    if (demand) this.reservations--;
    this.heldCost -= cost;
    this.heldTokens -= tokens;
    if (this.waiting.size > 0) this.serve();
  }

  /** In order of arrival, so that a large request is not starved by small ones. */
  private serve(): void {
    for (const waiter of this.waiting) {
      const inputTokens = waiter.demand.inputTokens + this.surplusOf(waiter.demand);
      const demand = { ...waiter.demand, inputTokens };
      const refusal = this.refusalOf(demand);
      if (refusal) {
        waiter.refuse(refusal);
      } else {
        if (this.mustWait(demand)) return;
        const held = this.hold(
          demand,
          Math.min(this.affordableOutput(demand), demand.outputTokens),
        );
        waiter.grant({ ...held, demand: waiter.demand });
      }
      this.waiting.delete(waiter);
    }
  }

  private mustWait(demand: Demand): boolean {
    if (this.heldCost === 0n && this.heldTokens === 0) return false;
    const isUntried = !this.surplus.has(demand.model);
    const margin = isUntried ? UNTRIED_MARGIN_TOKENS * (this.reservations + 1) : 0;
    const inputTokens = demand.inputTokens + margin;
    return this.affordableOutput({ ...demand, inputTokens }) < demand.outputTokens;
  }

  private surplusOf({ model }: Demand): number {
    return this.surplus.get(model) ?? 0;
  }

  /** Why the request can't be sent, even if those in flight turn out to cost nothing. */
  private refusalOf(demand: Demand): AIError | undefined {
    if (!this.hasCallsLeft) return this.outOfCalls();
    const { maxCost, maxTokens } = this;
    const { committedCost, committedTokens } = this.ledger.total;
    const cost = costOf(demand, demand.leastOutputTokens);
    if (maxCost !== undefined && cost > 0n && committedCost + cost > maxCost) {
      const { keptUsd: kept } = this.usage;
      const amounts = { limit: toUsd(maxCost), used: toUsd(committedCost), needed: toUsd(cost) };
      return notCovered({ ...amounts, kept }, formatUsd);
    }
    const tokens = demand.inputTokens + demand.leastOutputTokens;
    if (maxTokens !== undefined && committedTokens + tokens > maxTokens) {
      const { keptTokens: kept } = this.usage;
      const amounts = { limit: maxTokens, used: committedTokens, needed: tokens, kept };
      return notCovered(amounts, (amount) => count(amount, "token"));
    }
    return undefined;
  }

  private affordableOutput(demand: Demand): number {
    const all = Math.min(this.outputByCost(demand), this.outputByTokens(demand));
    if (!demand.leavesHalf) return all;
    return Math.min(all, Math.max(Math.floor(all / 2), demand.leastOutputTokens));
  }

  /** The output tokens that the free part of a limit allows; below 0 if not even the input fits. */
  private outputByCost(demand: Demand): number {
    if (this.maxCost === undefined || costOf(demand, 1) === 0n) return Infinity;
    const free = this.maxCost - this.ledger.total.committedCost - this.heldCost - costOf(demand, 0);
    if (free < 0n) return -1;
    const { output } = dearest(demand.rates!, demand.inputTokens);
    return output > 0n ? Number(free / output) : Infinity;
  }

  private outputByTokens({ inputTokens }: Demand): number {
    const { maxTokens = Infinity } = this;
    return maxTokens - this.ledger.total.committedTokens - this.heldTokens - inputTokens;
  }

  private hold(demand: Demand, outputTokens: number): Reservation {
    const cost = this.limitsCost ? costOf(demand, outputTokens) : 0n;
    const tokens = this.limitsTokens ? demand.inputTokens + outputTokens : 0;
    this.calls++;
    this.reservations++;
    this.heldCost += cost;
    this.heldTokens += tokens;
    return { inputTokens: demand.inputTokens, outputTokens, cost, tokens };
  }
}

function notCovered(
  { limit, used, needed, kept }: { limit: number; used: number; needed: number; kept?: number },
  show: (amount: number) => string,
): AIError {
  const doubt = kept
    ? ` (${show(kept)} by requests that were cut off or gave no usage that adds up)`
    : "";
  const message =
    `the run's limit of ${show(limit)} doesn't cover this call: ${show(used)} used${doubt}, ` +
    `and it could take ${show(needed)} or more`;
  return new AIError("BudgetExhausted", message);
}

function costOf({ rates, inputTokens }: Demand, outputTokens: number): bigint {
  return rates ? mostCost(rates, inputTokens, outputTokens) : 0n;
}

// The most that a request can spend. One for which that can't be known is refused under a limit.

/**
 * For a call that sets no `max_tokens`. Reserving all that is left would make calls run one at a
 * time, and servers refuse a cap above the model's own. Every model takes the smaller of these.
 */
const USUAL_OUTPUT_TOKENS = 4096;
const LONG_OUTPUT_TOKENS = 16_384;
/** Some servers refuse a lower cap. */
const LEAST_OUTPUT_TOKENS = 16;

export interface Metered extends Demand {
  /** Whether the output that is reserved must be sent as the request's cap. */
  readonly capsOutput: boolean;
}

/** Nothing if no limit but that on calls applies. Throws `BudgetExhausted`. */
export function* demandOf(
  request: Request,
  target: Target,
  listed: Rates | undefined,
  budget: Budget,
  hasFallback: boolean,
  work: Work,
): Pausable<Metered | undefined> {
  const { limitsCost, limitsTokens } = budget;
  // Under a cost limit, a model without rates has been ruled out.
  const paysForTokens = limitsCost && chargesForTokens(listed!);
  const paysForCalls = limitsCost && listed!.perCall > 0n;
  if (!limitsTokens && !paysForTokens && !paysForCalls) return undefined;

  const model = targetName(target);
  const rates = listed && !mayCacheForHour(request) ? withoutHourWrites(listed) : listed;
  const unbounded = (what: string, remedy = ""): AIError => {
    const limit = paysForTokens || paysForCalls ? "cost" : "token";
    const message = `the run has a ${limit} limit, and there is no telling what ${what} would spend`;
    return new AIError("BudgetExhausted", message + remedy);
  };
  const option = unvettedOption(request);
  if (option !== undefined) throw unbounded(`the provider option \`${option}\``);
  if (request.serverTools?.length) throw unbounded("a tool that the provider runs");
  const noOutput = { model, rates, outputTokens: 0, leastOutputTokens: 0, capsOutput: false };
  if (!limitsTokens && !paysForTokens) return { ...noOutput, inputTokens: 0 };
  if (request.embed) {
    const inputTokens = request.embed.texts.reduce((sum, text) => sum + mostTokensIn(text), 0);
    return { ...noOutput, inputTokens };
  }

  const { backend, facts } = target;
  const declare = (key: string): string =>
    `; give \`${key}\` in the \`[[ai_model]]\` block of ${model}`;
  const bound = mostTokens(
    request,
    backend.schemaBytes && (yield* backend.schemaBytes(request, work)),
  );
  const inputTokens = Math.min(bound, facts.contextWindow ?? Infinity);
  if (inputTokens === Infinity)
    throw unbounded("a file, audio or video", declare("context_window"));

  if (request.image || backend.ignoresMaxTokens) {
    const outputTokens = facts.maxOutputTokens ?? (request.image && LONG_OUTPUT_TOKENS);
    if (!outputTokens)
      throw unbounded("a request_template without {{max_tokens}}", declare("max_output_tokens"));
    return {
      model,
      rates,
      inputTokens,
      outputTokens,
      leastOutputTokens: outputTokens,
      capsOutput: false,
    };
  }
  const outputTokens = request.maxTokens ?? usualOutput(request, target);
  const leastOutputTokens = Math.min(outputTokens, LEAST_OUTPUT_TOKENS);
  const leavesHalf = hasFallback && request.maxTokens === undefined;
  const output = { outputTokens, leastOutputTokens, leavesHalf, capsOutput: true };
  return { model, rates, inputTokens, ...output };
}

/** State goes back to its provider unread, so it may hold a mark for the cache. */
function mayCacheForHour(request: Request): boolean {
  const hasState = request.messages.some(({ parts }) => parts?.some(({ state }) => state));
  return hasState || asksForHourCache(request);
}

function usualOutput(request: Request, { facts }: Target): number {
  const { reasoningEffort = "none" } = request;
  const guess = reasoningEffort === "none" ? USUAL_OUTPUT_TOKENS : LONG_OUTPUT_TOKENS;
  const wanted = Math.min(facts.maxOutputTokens ?? guess, LONG_OUTPUT_TOKENS);
  if (facts.contextWindow === undefined) return wanted;
  // Half of the room, as the estimate may be low, and servers refuse a cap that overruns the window.
  const room = Math.floor((facts.contextWindow - estimateInputTokens(request)) / 2);
  return Math.max(Math.min(wanted, room), LEAST_OUTPUT_TOKENS);
}
