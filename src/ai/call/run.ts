import { Fault, hostFault } from "../../support/fault.js";
import type { Warn } from "../../support/host-callbacks.js";
import type { Backend, BackendConnection } from "../model/backend.js";
import type { AIEvent, CallContent, CallListener } from "../model/events.js";
import { collectSamplers, profileProblem } from "../model/options.js";
import type { Sampling, SamplingProfiles } from "../model/options.js";
import { candidatesOf, followAliases } from "../model/policy.js";
import { Ledger, type Charge } from "../model/usage.js";
import type { HealthBoard } from "../routing/health.js";
import { Planner, type AIOptions, type PlannerContext } from "../routing/planner.js";
import type { Validators } from "../schema/validators.js";
import { Budget, type AILimits } from "./budget.js";

export interface SessionOptions extends AIOptions {
  readonly limits?: AILimits;
  /** An account that other runs draw on too, in place of `limits`. */
  readonly budget?: Budget;
  readonly signal?: AbortSignal;
  /** If it throws, the call rejects with a `HostError` fault. */
  readonly onEvent?: (event: AIEvent) => void;
  /** In place of the client's. */
  readonly warn?: Warn;
}

/** What the sessions of one client share. */
export interface ClientContext extends PlannerContext {
  readonly validators: Validators;
  readonly defaultModel?: string;
  readonly profiles: SamplingProfiles;
  /** Aborts when the client closes. */
  readonly closed: AbortSignal;
  readonly listener?: CallListener;
}

const DEFAULT_RETRIES = 2;
const MAX_REMEMBERED_WARNINGS = 1000;
const REMEMBERED_WARNING_LENGTH = 1000;

/** What the calls of one run share. */
export class RunScope {
  readonly planner: Planner;
  readonly health: HealthBoard;
  readonly budget: Budget;
  readonly retries: number;
  readonly sampling: Sampling | undefined;
  readonly ledger = new Ledger();
  /** What the requests in flight would be charged if they were cut off now. */
  readonly inFlight = new Set<Charge>();
  /** The `refusalKey`s of JSON that has had to be asked for in the prompt. */
  readonly refusedJson = new Set<string>();
  readonly connections = new Map<Backend, BackendConnection>();
  callCount = 0;
  private readonly warned = new Set<string>();

  constructor(
    readonly client: ClientContext,
    readonly options: SessionOptions,
  ) {
    requireWhole("retries", options.retries, 0);
    requireWhole("maxTokens", options.maxTokens, 1);
    const problem = profileProblem(client.profiles, options.sampling);
    if (problem) throw new Fault("HostError", problem);
    this.planner = new Planner(client, options, options.model || client.defaultModel || "");
    this.health = client.health;
    this.budget = options.budget ?? new Budget(options.limits);
    this.retries = options.retries ?? DEFAULT_RETRIES;
    this.sampling = collectSamplers((name) => options[name]);
  }

  /** All that can abort a call which has this signal of its own. */
  signalsWith(own: AbortSignal | undefined): AbortSignal[] {
    return [own, this.options.signal, this.client.closed].filter((each) => !!each);
  }

  concurrency({ name, aliases = [] }: Backend): number {
    const { concurrency } = this.client.routing;
    if (!concurrency?.size) return Infinity;
    return Math.min(...[name, ...aliases].map((each) => concurrency.get(each) ?? Infinity));
  }

  connection(backend: Backend): BackendConnection {
    const connection =
      this.connections.get(backend) ?? backend.connect({ hostModels: this.hostModels() });
    this.connections.set(backend, connection);
    return connection;
  }

  emit(event: AIEvent, call?: CallContent): void {
    try {
      if (event.type === "ai.warning") this.warnOnce(event.message);
      if (call) this.client.listener?.(event, call);
      this.options.onEvent?.(event);
    } catch (cause) {
      throw cause instanceof Fault ? cause : hostFault("the event listener", cause);
    }
  }

  /** Every name that the host or the manifest wrote. The first two are the defaults. */
  private hostModels(): string[] {
    const { options, client } = this;
    const { aliases, routes } = client.routing;
    const [first = "", second = ""] = [options.model, client.defaultModel].filter(Boolean);
    return [
      ...[first, second].map((name) => followAliases(name, aliases)),
      ...(aliases?.values() ?? []),
      ...(options.routing?.fallback || []),
      ...Array.from(routes?.values() ?? []).flatMap(candidatesOf),
    ];
  }

  /** A warning may quote the script, so only so many are remembered, and only by their start. */
  private warnOnce(message: string): void {
    // Unlike a slice, a copy doesn't keep the whole message alive.
    const key = [...message.slice(0, REMEMBERED_WARNING_LENGTH)].join("");
    if (this.warned.has(key)) return;
    if (this.warned.size === MAX_REMEMBERED_WARNINGS) this.warned.clear();
    this.warned.add(key);
    (this.options.warn ?? this.client.warn)(message);
  }
}

function requireWhole(name: string, value: number | undefined, least: number): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least)) return;
  throw new RangeError(`\`${name}\` must be a whole number, ${least} or more; it is ${value}`);
}
