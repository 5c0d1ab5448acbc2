import { interruptible } from "../../support/stop-signal.js";
import { didYouMean, listNames } from "../../support/words.js";
import type { Catalogue, ModelFacts } from "../catalogue/catalogue.js";
import type { Registry, Target } from "../catalogue/registry.js";
import { modelKey, serviceKey, type Backend } from "../model/backend.js";
import { MODEL_STATUSES, type ModelStatus, type StatusMark } from "../model/config.js";
import { AIError, type AIErrorCode } from "../model/error.js";
import type { RoutingConfig } from "../model/policy.js";
import { Names } from "../routing/candidates.js";
import type { HealthBoard, HealthReport } from "../routing/health.js";
import { classifyError } from "../transport/classify.js";

export interface RefreshOptions {
  /** The providers to ask. Default: all. */
  readonly providers?: readonly string[];
  /** For each provider. Default: 5,000. */
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

/** A host's view of the catalogue. A model may be named by an alias. A name that leads nowhere is an `AIError`. */
export interface Models {
  snapshot(): CatalogueSnapshot;
  /** Asks the providers at once. One that fails is reported in the snapshot. */
  refresh(options?: RefreshOptions): Promise<CatalogueSnapshot>;
  /** Marks a provider or a model for every later call, in place of what the manifest says. */
  mark(name: string, status: ModelStatus, reason?: string): void;
  unmark(name: string): void;
  /** Opens a discovered model to routing. */
  promote(name: string): void;
  demote(name: string): void;
}

interface Configuration {
  readonly registry: Registry;
  readonly routing: RoutingConfig;
  readonly defaultModel?: string;
}

/** `current` gives the configuration in force. */
export function modelsOf(
  current: () => Configuration,
  health: HealthBoard,
  closed: AbortSignal,
): Models {
  const snapshot = (): CatalogueSnapshot => snapshotOf(current().registry, health);
  const { marks, promoted } = current().registry.catalogue.knowledge;
  return {
    snapshot,
    async refresh({ providers, timeoutMs, signal } = {}) {
      const { registry } = current();
      const signals = signal ? [signal, closed] : [closed];
      for (const each of signals) each.throwIfAborted();
      const backends = providers?.map((name) => providerNamed(registry, name)) ?? registry.backends;
      await Promise.all(
        backends.map((each) => refreshInventory(each, registry.catalogue, signals, timeoutMs)),
      );
      return snapshot();
    },
    mark(name, status, reason) {
      if (!MODEL_STATUSES.includes(status)) {
        throw new TypeError(`a status must be ${listNames(MODEL_STATUSES, "or")}`);
      }
      if (reason !== undefined && typeof reason !== "string") {
        throw new TypeError("a reason must be a string");
      }
      marks.set(markKey(current(), name), { status, reason });
    },
    unmark: (name) => void marks.delete(markKey(current(), name)),
    promote(name) {
      const target = modelNamed(current(), name);
      requirePromotable(current().registry, target);
      promoted.add(modelKey(target.backend, target.model));
    },
    demote(name) {
      const { backend, model, facts } = modelNamed(current(), name);
      if (facts.origin === "declared") {
        const message = `\`${name}\` is declared, and so cannot be demoted; mark it as flagged`;
        throw new AIError("ModelNotAllowed", message);
      }
      promoted.delete(modelKey(backend, model));
    },
  };
}

function providerNamed(registry: Registry, name: string): Backend {
  const backend = registry.provider(name);
  if (backend) return backend;
  const names = registry.backends.map((each) => each.name);
  const hint = didYouMean(name, names) ?? `there are ${names.join(", ")}`;
  throw new AIError("ProviderNotFound", `there is no provider \`${name}\`; ${hint}`);
}

function modelNamed({ registry, routing, defaultModel = "" }: Configuration, name: string): Target {
  if (typeof name !== "string" || name === "") {
    throw new TypeError("a name must be a string, such as `PROVIDER/MODEL`");
  }
  const names = new Names(registry, routing, defaultModel);
  const target = names.target(names.expand(name));
  const { name: provider, allowedModels = [] } = target.backend;
  if (allowedModels.length === 0 || allowedModels.includes(target.model)) return target;
  const hint = didYouMean(target.model, allowedModels) ?? `it has ${listNames(allowedModels)}`;
  throw new AIError("ModelNotAllowed", `${provider} has no model \`${target.model}\`; ${hint}`);
}

function markKey(configuration: Configuration, name: string): string {
  const provider = configuration.registry.provider(name);
  if (provider) return provider.name;
  const { backend, model } = modelNamed(configuration, name);
  return modelKey(backend, model);
}

function requirePromotable({ catalogue }: Registry, { backend, model, facts }: Target): void {
  const name = `\`${backend.name}/${model}\``;
  if (facts.origin === "unlisted") {
    const hint = didYouMean(model, catalogue.modelsOf(backend)) ?? "refresh the inventory first";
    throw new AIError("ModelNotFound", `${name} has not been discovered; ${hint}`);
  }
  if (catalogue.discovered(backend, model)?.cannotChat) {
    throw new AIError("CapabilityNotSupported", `${name} holds no conversations`);
  }
}

const DEFAULT_INVENTORY_TIMEOUT_MS = 5_000;

/** Asks one provider for its models, and notes how it went. It rejects only when it is aborted. */
async function refreshInventory(
  backend: Backend,
  catalogue: Catalogue,
  signals: readonly AbortSignal[],
  timeoutMs = DEFAULT_INVENTORY_TIMEOUT_MS,
): Promise<void> {
  const { inventory, name } = backend;
  const { knowledge } = catalogue;
  if (!inventory) return;
  const reason = reasonToSkip(backend, catalogue);
  if (reason) {
    knowledge.setbacks.set(serviceKey(backend), { state: "skipped", reason });
    return;
  }
  const error = (): AIError =>
    new AIError("Timeout", `${name} gave no whole list within ${timeoutMs} ms`);
  try {
    knowledge.record(backend, await interruptible(inventory, signals, { ms: timeoutMs, error }));
  } catch (thrown) {
    for (const signal of signals) signal.throwIfAborted();
    const { code, message } = classifyError(thrown);
    knowledge.setbacks.set(serviceKey(backend), { state: "failed", code, reason: message });
  }
}

function reasonToSkip(backend: Backend, catalogue: Catalogue): string | undefined {
  if (catalogue.providerMark(backend).status === "inactive") return "it is marked inactive";
  const unset = backend.describe().variables.filter(({ set, optional }) => !set && !optional);
  if (unset.length === 0) return undefined;
  const names = unset.map(({ name }) => name).join(" and ");
  return `${names} ${unset.length === 1 ? "is" : "are"} not set`;
}

/** Plain JSON, with no secret. A fact that is not known is left out. */
export interface CatalogueSnapshot {
  readonly version: 1;
  readonly providers: readonly ProviderEntry[];
  readonly models: readonly ModelEntry[];
}

export interface ProviderEntry extends StatusMark {
  readonly name: string;
  readonly inventory: InventoryReport;
  /** Left out until a call has had to do with it. */
  readonly health?: HealthReport;
}

interface InventoryReport {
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

function snapshotOf({ backends, catalogue }: Registry, health: HealthBoard): CatalogueSnapshot {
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
