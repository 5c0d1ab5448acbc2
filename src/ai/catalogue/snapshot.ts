import type { Backend } from "../backend.js";
import type { AIErrorCode } from "../errors/ai-error.js";
import type { Registry } from "../registry.js";
import type { HealthBoard, HealthReport } from "../routing/health.js";
import type { Catalogue } from "./catalogue.js";
import type { Mark, ModelFacts } from "./facts.js";
import { serviceKey } from "./knowledge.js";

/** Plain JSON, with no secret. A fact that is not known is left out. */
export interface CatalogueSnapshot {
  readonly version: 1;
  readonly providers: readonly ProviderEntry[];
  readonly models: readonly ModelEntry[];
}

export interface ProviderEntry extends Mark {
  readonly name: string;
  readonly inventory: InventoryReport;
  /** Left out until a call has had to do with it. */
  readonly health?: HealthReport;
}

export interface InventoryReport {
  /** How the last refresh went. `unsupported`: the provider keeps no list that aifx can find. */
  readonly state: "not-asked" | "listed" | "skipped" | "failed" | "unsupported";
  readonly reason?: string;
  readonly code?: AIErrorCode;
  /** These two are of the last list that came, which a later failure leaves in force. */
  readonly fetchedAt?: string;
  readonly models?: number;
}

export interface ModelEntry extends ModelFacts {
  /** As a script would name it: `provider/model`. */
  readonly name: string;
  readonly provider: string;
  readonly model: string;
  /** Whether its provider's inventory has it. Left out if there is no inventory. */
  readonly listed?: boolean;
  /** The window with which a local server held it in memory. */
  readonly loadedWindow?: number;
}

export function snapshotOf(
  { backends, catalogue }: Registry,
  health: HealthBoard,
): CatalogueSnapshot {
  const snapshot: CatalogueSnapshot = {
    version: 1,
    providers: backends.map((backend) => ({
      name: backend.name,
      ...catalogue.providerMark(backend),
      inventory: reportOf(backend, catalogue),
      health: health.reportOn(backend),
    })),
    models: backends.flatMap((backend) =>
      catalogue.modelsOf(backend).map((model) => entryOf(backend, model, catalogue)),
    ),
  };
  // The copy shares nothing with the catalogue, and has no key without a value.
  return JSON.parse(JSON.stringify(snapshot)) as CatalogueSnapshot;
}

function reportOf(backend: Backend, { knowledge }: Catalogue): InventoryReport {
  if (!backend.inventory) return { state: "unsupported" };
  const inventory = knowledge.inventoryOf(backend);
  return {
    state: inventory ? "listed" : "not-asked",
    ...knowledge.setbacks.get(serviceKey(backend)),
    fetchedAt: inventory?.fetchedAt.toISOString(),
    models: inventory?.models.size,
  };
}

function entryOf(backend: Backend, model: string, catalogue: Catalogue): ModelEntry {
  const found = catalogue.discovered(backend, model);
  return {
    name: `${backend.name}/${model}`,
    provider: backend.name,
    model,
    ...catalogue.factsOf(backend, model),
    listed: catalogue.knowledge.inventoryOf(backend) && found !== undefined,
    loadedWindow: found?.loadedWindow,
  };
}
