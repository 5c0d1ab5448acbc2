/** What a manifest, the command line and a host can say about the choice of a model. */
import type { Capability } from "./config.js";

export const PREFERENCES = ["cheapest", "fastest", "most_reliable", "balanced"] as const;
export type Preference = (typeof PREFERENCES)[number];

export const ROUTE_PREFIX = "route/";

/** Names that mean the run's default model until the manifest makes them aliases. */
export const MODEL_ROLES: readonly string[] = ["planner", "coder", "reviewer"];

/** How candidates are filtered and ordered. */
interface Criteria {
  /** Beyond those that the request implies. */
  readonly require?: readonly Capability[];
  /** In US dollars for a million tokens, of input and of output alike. */
  readonly maxPrice?: number;
  readonly prefer?: Preference;
  readonly localFirst?: boolean;
  /** Shares of first tries, by a candidate's name. One that is left out has 1. */
  readonly weights?: Readonly<Record<string, number>>;
}

/** A run's policy. It applies to routeable calls only. */
export interface RoutingPolicy extends Criteria {
  /** Models to try after the one asked for, or `false` to try only one, even in a route. */
  readonly fallback?: readonly string[] | false;
}

export interface Policy extends Criteria {
  /** In order. `PROVIDER/*` and `*` stand for the models that are declared or promoted. */
  readonly candidates: readonly string[];
  readonly fallback: boolean;
}

/** `[[ai_route]]` */
export interface Route extends Policy {
  readonly rules: readonly Rule[];
}

/** `[[ai_route.rule]]` */
export interface Rule {
  readonly tags: readonly string[];
  readonly priority: number;
  /** Takes the place of the route's own, key by key. */
  readonly changes: Partial<Policy>;
}

export interface HealthConfig {
  /** Failures in a row that open a circuit. */
  readonly failures?: number;
  readonly cooldownMs?: number;
  /** Left out: no probes. */
  readonly probeIntervalMs?: number;
}

/** From the root manifest. */
export interface RoutingConfig {
  readonly routes?: ReadonlyMap<string, Route>;
  /** They form no cycle. One for "" means the run's default. */
  readonly aliases?: ReadonlyMap<string, string>;
  readonly aliasOnly?: boolean;
  readonly health?: HealthConfig;
  /** The most requests in flight at once, by provider. */
  readonly concurrency?: ReadonlyMap<string, number>;
}

/** A route's policy for a request: by priority, then by the number of tags, then the first written. */
export function policyForTags(route: Route, tags: readonly string[] = []): Policy {
  const [best] = route.rules
    .filter((rule) => rule.tags.every((tag) => tags.includes(tag)))
    .sort((a, b) => b.priority - a.priority || b.tags.length - a.tags.length);
  return { ...route, ...best?.changes };
}

/** Every entry that a route can put forward, whatever the tags. */
export function candidatesOf({ candidates, rules }: Route): string[] {
  return [...candidates, ...rules.flatMap(({ changes }) => changes.candidates ?? [])];
}

/** A run may add candidates and reorder them, but the restrictions of both hold. */
export function underRunPolicy(own: Policy, run: RoutingPolicy = {}): Policy {
  const prices = [own.maxPrice, run.maxPrice].filter((price) => price !== undefined);
  return {
    candidates: [...own.candidates, ...((own.fallback && run.fallback) || [])],
    fallback: own.fallback && run.fallback !== false,
    require: [...(own.require ?? []), ...(run.require ?? [])],
    maxPrice: prices.length > 0 ? Math.min(...prices) : undefined,
    prefer: run.prefer ?? own.prefer,
    localFirst: run.localFirst ?? own.localFirst,
    weights: run.weights ?? own.weights,
  };
}

/** What a name comes to once its aliases are followed. */
export function followAliases(name: string, aliases: RoutingConfig["aliases"]): string {
  const next = aliases?.get(name);
  return next === undefined ? name : followAliases(next, aliases);
}
