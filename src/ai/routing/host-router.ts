import { Fault } from "../../support/fault.js";
import { callHost, type Warn } from "../../support/host-callbacks.js";
import type { Message } from "../conversation.js";
import type { Prices } from "../prices.js";
import type { Candidate } from "./candidates.js";
import type { CircuitState, HealthBoard } from "./health.js";
import { nameOf } from "./names.js";

/**
 * A host's own choice for each routeable call: the names of the models to try, in order, or nothing
 * to leave the candidates as they are. It may name others, and every filter still applies.
 */
export type Router = (
  call: RouterCall,
) => readonly string[] | undefined | Promise<readonly string[] | undefined>;

export interface RouterCall {
  /** The name that was asked for. */
  readonly model: string;
  readonly tags: readonly string[];
  readonly messages: readonly Message[];
  readonly estimatedTokens: number;
  /** Those that the policy leaves, in its order. */
  readonly candidates: readonly RouterCandidate[];
  readonly signal: AbortSignal;
}

export interface RouterCandidate {
  /** `provider/model` */
  readonly name: string;
  readonly local: boolean;
  readonly contextWindow?: number;
  readonly cost?: Prices;
  readonly circuit: CircuitState;
  readonly errorRate: number;
  readonly latencyMs?: number;
}

export function describeCandidate(candidate: Candidate, board: HealthBoard): RouterCandidate {
  const { local, contextWindow, cost } = candidate.facts;
  const health = board.of(candidate.backend);
  const { circuit, errorRate } = health;
  const latencyMs = health.latencyOf(candidate.model);
  return { name: nameOf(candidate), local, contextWindow, cost, circuit, errorRate, latencyMs };
}

/** Rejects with a `HostError` fault if the router fails, or gives anything but names. */
export async function askRouter(
  router: Router,
  call: RouterCall,
  warn: Warn,
): Promise<string[] | undefined> {
  const names: unknown = await callHost("the router", () => router(call), call.signal, warn);
  if (names === undefined) return undefined;
  if (Array.isArray(names) && names.every((name) => typeof name === "string")) return names;
  throw new Fault("HostError", "the router must give an array of model names, or nothing");
}
