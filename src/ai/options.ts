import type { Sampling } from "./request.js";
import type { Router } from "./routing/host-router.js";
import type { RoutingPolicy } from "./routing/policy.js";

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
