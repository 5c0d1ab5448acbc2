import type { Capabilities } from "../config.js";
import type { Prices } from "../prices.js";
import type { Sampling } from "../request.js";

/** From best to worst. Routing passes over a `flagged` model, and an `inactive` one gets no call. */
export const MODEL_STATUSES = ["active", "flagged", "inactive"] as const;
export type ModelStatus = (typeof MODEL_STATUSES)[number];

export interface Mark {
  readonly status: ModelStatus;
  readonly reason?: string;
}

/** What a manifest and a provider's inventory can both say. What is left out is not known. */
export interface ModelDescription {
  /** The provider's own name for it. */
  readonly model: string;
  /** In tokens. */
  readonly contextWindow?: number;
  readonly maxOutputTokens?: number;
  readonly cost?: Prices;
  readonly capabilities?: Capabilities;
  readonly local?: boolean;
  readonly mark?: Mark;
}

/** One `[[ai_model]]` block. */
export interface ModelConfig extends ModelDescription {
  readonly provider: string;
  readonly sampling?: Sampling;
  /** Whether the model takes samplers. Left out: as its quirks say. */
  readonly samplingControl?: boolean;
  /** Whether LM Studio may be told to load it again, with `contextWindow`. */
  readonly reload?: boolean;
}

export interface DiscoveredModel extends ModelDescription {
  /** The window with which a local server holds it in memory. */
  readonly loadedWindow?: number;
  /** It makes embeddings or the like, and so cannot be promoted. */
  readonly cannotChat?: boolean;
}

/**
 * `declared`: in `[[ai_model]]` or in its provider's list. `discovered`: only in an inventory.
 * `promoted`: discovered, and opened to routing by the host. `unlisted`: only named.
 */
export type ModelOrigin = "declared" | "promoted" | "discovered" | "unlisted";

/** All that is known of a target: its `[[ai_model]]`, over its provider, over the inventory. */
export interface ModelFacts extends Mark {
  readonly origin: ModelOrigin;
  readonly contextWindow?: number;
  readonly maxOutputTokens?: number;
  readonly cost?: Prices;
  readonly capabilities: Capabilities;
  readonly sampling?: Sampling;
  readonly samplingControl?: boolean;
  /** Whether it runs on this machine. */
  readonly local: boolean;
}
