import { didYouMean, listNames } from "../../support/words.js";
import type { Backend } from "../backend.js";
import { AIError } from "../errors/ai-error.js";
import type { Registry, Target } from "../registry.js";
import type { HealthBoard } from "../routing/health.js";
import { Names } from "../routing/names.js";
import type { RoutingConfig } from "../routing/policy.js";
import { MODEL_STATUSES, type ModelStatus } from "./facts.js";
import { modelKey } from "./knowledge.js";
import { refreshInventory } from "./refresh.js";
import { snapshotOf, type CatalogueSnapshot } from "./snapshot.js";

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
