import { withFields } from "../../support/with-fields.js";
import { modelKey, serviceKey, type Backend, type DiscoveredModel } from "../model/backend.js";
import { MODEL_STATUSES } from "../model/config.js";
import type { Capabilities, ModelConfig, StatusMark } from "../model/config.js";
import type { AIErrorCode } from "../model/error.js";
import type { Sampling } from "../model/options.js";
import { pricesTokens, type Prices } from "../model/prices.js";

/**
 * `declared`: in `[[ai_model]]` or in its provider's list. `discovered`: only in an inventory.
 * `promoted`: discovered, and opened to routing by the host. `unlisted`: only named.
 */
type ModelOrigin = "declared" | "promoted" | "discovered" | "unlisted";

/** All that is known of a target: its `[[ai_model]]`, over its provider, over the inventory. */
export interface ModelFacts extends StatusMark {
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

const ACTIVE: StatusMark = { status: "active" };

/** The facts about models under one configuration. Marks and inventories are read as they are now. */
export class Catalogue {
  private readonly configs = new Map<string, ModelConfig>();

  constructor(
    backends: readonly Backend[],
    private readonly models: readonly ModelConfig[],
    readonly knowledge: Knowledge,
  ) {
    for (const backend of backends) {
      for (const config of this.blocksOf(backend)) {
        this.configs.set(modelKey(backend, config.model), config);
      }
    }
  }

  configOf(backend: Backend, model: string): ModelConfig | undefined {
    return this.configs.get(modelKey(backend, model));
  }

  discovered(backend: Backend, model: string): DiscoveredModel | undefined {
    return this.knowledge.inventoryOf(backend)?.models.get(modelKey(backend, model));
  }

  /** Those declared, in the manifest's order, then those discovered, then those only marked. */
  modelsOf(backend: Backend): string[] {
    const { allowedModels = [] } = backend;
    const found = this.knowledge.inventoryOf(backend)?.models.values() ?? [];
    const prefix = `${backend.name}/`;
    const names = [
      ...this.blocksOf(backend).map(({ model }) => model),
      ...(allowedModels.length > 0 ? allowedModels : Array.from(found, ({ model }) => model)),
      ...[...this.knowledge.marks.keys()].flatMap((key) =>
        key.startsWith(prefix) ? key.slice(prefix.length) : [],
      ),
    ];
    const byKey = new Map<string, string>();
    for (const name of names) {
      const key = modelKey(backend, name);
      if (!byKey.has(key)) byKey.set(key, name);
    }
    return [...byKey.values()];
  }

  providerMark({ name }: Backend): StatusMark {
    return this.knowledge.marks.get(name) ?? ACTIVE;
  }

  factsOf(backend: Backend, model: string): ModelFacts {
    const config = this.configOf(backend, model);
    const found = this.discovered(backend, model);
    const own = this.knowledge.marks.get(modelKey(backend, model)) ?? config?.mark ?? found?.mark;
    const capabilities = [found?.capabilities, backend.capabilities, config?.capabilities];
    return withFields(worse(own ?? ACTIVE, this.providerMark(backend)), {
      origin: this.originOf(backend, model),
      contextWindow: config?.contextWindow ?? found?.contextWindow,
      maxOutputTokens: config?.maxOutputTokens ?? found?.maxOutputTokens,
      cost: overlayPrices(found?.cost, backend.cost, config?.cost),
      capabilities: overlay(...capabilities, backend.lacks) ?? {},
      sampling: overlay(backend.sampling, config?.sampling),
      samplingControl: config?.samplingControl,
      local: config?.local ?? found?.local ?? backend.isLocal ?? false,
    });
  }

  private originOf(backend: Backend, model: string): ModelOrigin {
    if (this.configOf(backend, model) || backend.allowedModels?.includes(model)) return "declared";
    if (!this.discovered(backend, model)) return "unlisted";
    return this.knowledge.promoted.has(modelKey(backend, model)) ? "promoted" : "discovered";
  }

  private blocksOf({ name, aliases }: Backend): ModelConfig[] {
    return this.models.filter(({ provider }) => provider === name || aliases?.includes(provider));
  }
}

function worse(first: StatusMark, second: StatusMark): StatusMark {
  const rank = ({ status }: StatusMark): number => MODEL_STATUSES.indexOf(status);
  return rank(second) > rank(first) ? second : first;
}

/** Tiers belong with the prices that they rise from, so new prices for tokens leave them behind. */
function overlayPrices(...layers: readonly (Prices | undefined)[]): Prices | undefined {
  const prices = overlay(...layers);
  if (!prices?.tiers) return prices;
  const { tiers } = layers.findLast((layer) => layer?.tiers ?? pricesTokens(layer))!;
  return { ...prices, tiers };
}

/** Each overrides the ones before it, field by field. Gives nothing if no field is set. */
function overlay<Fields extends object>(
  ...layers: readonly (Fields | undefined)[]
): Fields | undefined {
  let result: Partial<Fields> | undefined;
  for (const layer of layers) {
    for (const name in layer) {
      if (layer[name] === undefined) continue;
      result ??= {};
      result[name] = layer[name];
    }
  }
  return result as Fields | undefined;
}

interface Inventory {
  /** By `modelKey`. */
  readonly models: ReadonlyMap<string, DiscoveredModel>;
  readonly fetchedAt: Date;
}

/** Why the last refresh gave no inventory. */
interface Setback {
  readonly state: "skipped" | "failed";
  readonly reason: string;
  readonly code?: AIErrorCode;
}

/** What a client has been told and has found out. It outlasts a reload of the configuration. */
export class Knowledge {
  /** By a provider's name, or by `modelKey`. */
  readonly marks = new Map<string, StatusMark>();
  /** `modelKey`s. */
  readonly promoted = new Set<string>();
  /** By `serviceKey`, as inventories are. */
  readonly setbacks = new Map<string, Setback>();
  private readonly inventories = new Map<string, Inventory>();

  inventoryOf(backend: Backend): Inventory | undefined {
    return this.inventories.get(serviceKey(backend));
  }

  record(backend: Backend, models: readonly DiscoveredModel[]): void {
    this.setbacks.delete(serviceKey(backend));
    this.inventories.set(serviceKey(backend), {
      models: new Map(models.map((each) => [modelKey(backend, each.model), each])),
      fetchedAt: new Date(),
    });
  }
}
