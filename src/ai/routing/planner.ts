/**
 * Decides who may answer a call, and in what order: it lists candidates, filters them and orders
 * them. A call that is not routeable has one candidate, the model that it names, whatever the run's
 * policy is. That is the whole of fixed mode's guarantee, so nothing later looks at the mode.
 */
import { Fault } from "../../support/fault.js";
import { callHost, type Warn } from "../../support/host-callbacks.js";
import type { AIMode } from "../../support/standard-effects.js";
import { interruptible, toAbortSignal } from "../../support/stop-signal.js";
import type { Registry } from "../catalogue/registry.js";
import { targetName } from "../model/backend.js";
import { AIError, amend } from "../model/error.js";
import type { Sampling } from "../model/options.js";
import { policyForTags, underRunPolicy } from "../model/policy.js";
import type { Policy, RoutingConfig, RoutingPolicy } from "../model/policy.js";
import type { Prices } from "../model/prices.js";
import { estimateInputTokens } from "../model/request-size.js";
import type { Message, Request } from "../model/request.js";
import { listCandidates, mayBeHost, Names, type Candidate, type Rejection } from "./candidates.js";
import { AllowList, choiceRefused, objectionTo, type Needs } from "./filters.js";
import type { CircuitState, HealthBoard } from "./health.js";
import { orderCandidates } from "./order.js";

export interface RoutingPlan {
  /** May be empty. */
  readonly candidates: readonly Candidate[];
  readonly ruledOut: readonly Rejection[];
  /** Set when the call is routed. */
  readonly policy?: Policy;
}

/** What a request's name stands for: one model, or a policy. */
type Choice = { readonly named: Candidate } | { readonly policy: Policy };

interface Circumstances {
  readonly mode: AIMode;
  readonly streams: boolean;
  readonly limitsCost: boolean;
  readonly signals: readonly AbortSignal[];
}

export interface PlannerContext {
  readonly registry: Registry;
  readonly routing: RoutingConfig;
  readonly health: HealthBoard;
  readonly warn: Warn;
}

export class Planner {
  readonly names: Names;
  private readonly allowList: AllowList | undefined;

  /** Throws a `HostError` fault for a name that would otherwise fail only when it was needed. */
  constructor(
    private readonly context: PlannerContext,
    private readonly options: AIOptions,
    readonly defaultModel: string,
  ) {
    const names = (this.names = new Names(context.registry, context.routing, defaultModel));
    const { allowedModels, routing } = options;
    this.allowList =
      allowedModels && checked("allowed models", () => new AllowList(allowedModels, names));
    for (const entry of routing?.fallback || []) {
      if (!mayBeHost(entry, names)) checked("fallback models", () => names.targets(entry));
    }
    for (const entry of Object.keys(routing?.weights ?? {})) {
      checked("weights", () => names.targets(entry));
    }
  }

  /** What a call that names no model comes to, or why it is refused. */
  get defaultChoice(): Choice | AIError {
    try {
      return this.choose({ model: "", messages: [] }, "routeable");
    } catch (error) {
      if (error instanceof AIError) return error;
      throw error;
    }
  }

  /** Throws an `AIError` for a name that leads nowhere, or that may not be used. */
  choose(request: Request, mode: AIMode): Choice {
    const { model, tags } = request;
    const { names } = this;
    const { routing, router } = this.options;
    // Before the name is looked at, since a replayed call needs no model at all.
    if (mode === "replay-only") {
      const message =
        "a call in replay-only mode never reaches a provider, and no recording answers it";
      throw new AIError("ModelNotAllowed", message);
    }
    names.requireNameable(model);
    const name = names.expand(model);
    if (names.isRoute(name)) {
      if (mode !== "routeable") throw choiceRefused(name, request);
      return { policy: underRunPolicy(policyForTags(names.route(name), tags), routing) };
    }
    if (mode !== "routeable" || !(routing ?? router)) {
      return { named: names.target(name) };
    }
    // A mistake in the name is the script's to hear of, and is not covered up by a fallback.
    const offersOthers = router !== undefined || (routing?.fallback || []).length > 0;
    if (name !== "" || !offersOthers) names.target(name);
    const candidates = name === "" ? [] : [name];
    return { policy: underRunPolicy({ candidates, fallback: true }, routing) };
  }

  /** The way of a plain call, which lists and orders nothing. */
  planNamed(named: Candidate, request: Request, circumstances: Circumstances): RoutingPlan {
    const ruledOut: Rejection[] = [];
    const candidates = passing([named], this.needsOf(request, circumstances), ruledOut);
    return { candidates, ruledOut };
  }

  async planRouted(
    policy: Policy,
    request: Request,
    circumstances: Circumstances,
  ): Promise<RoutingPlan> {
    const { names } = this;
    const { health } = this.context;
    const { maxTokens, messages, tags = [] } = request;
    const inputTokens = estimateInputTokens(request);
    const estimatedTokens = inputTokens + (maxTokens ?? 0);
    const needs = { ...this.needsOf(request, circumstances), policy, inputTokens, estimatedTokens };

    const ruledOut: Rejection[] = [];
    const allowed = passing(listCandidates(policy.candidates, names, ruledOut), needs, ruledOut);
    const candidates = orderCandidates(allowed, policy, { names, health, inputTokens, maxTokens });
    const { router } = this.options;
    if (!router) return { candidates, ruledOut, policy };

    const call = {
      model: request.model || this.defaultModel,
      tags,
      messages,
      estimatedTokens,
      candidates: candidates.map((each) => describeCandidate(each, health)),
    };
    const chosen = await interruptible(
      (signal) => askRouter(router, { ...call, signal: toAbortSignal(signal) }, this.context.warn),
      circumstances.signals,
    );
    if (!chosen && candidates.length + ruledOut.length > 0) return { candidates, ruledOut, policy };
    if (!chosen?.length) throw new AIError("ModelNotAllowed", "the host's router chose no model");
    const refused: Rejection[] = [];
    const listed = listCandidates(chosen, names, refused).map(
      (each) => candidates.find((known) => targetName(known) === targetName(each)) ?? each,
    );
    return { candidates: passing(listed, needs, refused), ruledOut: refused, policy };
  }

  private needsOf(request: Request, { mode, streams, limitsCost }: Circumstances): Needs {
    const aliasOnly = this.context.routing.aliasOnly === true;
    return { request, mode, streams, limitsCost, allowList: this.allowList, aliasOnly };
  }
}

function passing(listed: readonly Candidate[], needs: Needs, ruledOut: Rejection[]): Candidate[] {
  return listed.filter((candidate) => {
    const objection = objectionTo(candidate, needs);
    if (!objection) return true;
    const error = amend(objection, { provider: candidate.backend.name });
    ruledOut.push({ name: targetName(candidate), error });
    return false;
  });
}

function checked<Result>(list: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof AIError)) throw error;
    throw new Fault("HostError", `among the ${list}: ${error.message}`);
  }
}

/** What a host sets for a run's calls. Its samplers override the profile's and the provider's. */
export interface AIOptions extends Sampling {
  /** Default: the manifest's. */
  readonly model?: string;
  /** Goes before the messages of every call. */
  readonly system?: string;
  readonly maxTokens?: number;
  /** The name of one of the manifest's sampling profiles. */
  readonly sampling?: string;
  /** For calls that set none. Such as `none`, `low`, `medium` or `high`. */
  readonly reasoningEffort?: string;
  /** Default: 2. */
  readonly retries?: number;
  /** These two apply to routeable calls. A fixed call is never touched by them. */
  readonly routing?: RoutingPolicy;
  readonly router?: Router;
  /** Treats every fixed function as routeable. */
  readonly allowRouting?: boolean;
  /** The only models that the run may reach: names, aliases, routes, or `PROVIDER/*`. Default: any. */
  readonly allowedModels?: readonly string[];
}

/**
 * A host's own choice for each routeable call: the names of the models to try, in order, or nothing
 * to leave the candidates as they are. It may name others, and every filter still applies.
 */
export type Router = (
  call: RouterCall,
) => readonly string[] | undefined | Promise<readonly string[] | undefined>;

interface RouterCall {
  /** The name that was asked for. */
  readonly model: string;
  readonly tags: readonly string[];
  readonly messages: readonly Message[];
  readonly estimatedTokens: number;
  /** Those that the policy leaves, in its order. */
  readonly candidates: readonly RouterCandidate[];
  readonly signal: AbortSignal;
}

interface RouterCandidate {
  /** `provider/model` */
  readonly name: string;
  readonly local: boolean;
  readonly contextWindow?: number;
  readonly cost?: Prices;
  readonly circuit: CircuitState;
  readonly errorRate: number;
  readonly latencyMs?: number;
}

function describeCandidate(candidate: Candidate, board: HealthBoard): RouterCandidate {
  const { local, contextWindow, cost } = candidate.facts;
  const health = board.of(candidate.backend);
  const { circuit, errorRate } = health;
  const latencyMs = health.latencyOf(candidate.model);
  return { name: targetName(candidate), local, contextWindow, cost, circuit, errorRate, latencyMs };
}

/** Rejects with a `HostError` fault if the router fails, or gives anything but names. */
async function askRouter(
  router: Router,
  call: RouterCall,
  warn: Warn,
): Promise<string[] | undefined> {
  const names: unknown = await callHost("the router", () => router(call), call.signal, warn);
  if (names === undefined) return undefined;
  if (Array.isArray(names) && names.every((name) => typeof name === "string")) return names;
  throw new Fault("HostError", "the router must give an array of model names, or nothing");
}
