import type { Backend } from "../backend.js";
import type { AIErrorCode } from "../errors/ai-error.js";
import type { DiscoveredModel, Mark } from "./facts.js";

export interface Inventory {
  /** By `modelKey`. */
  readonly models: ReadonlyMap<string, DiscoveredModel>;
  readonly fetchedAt: Date;
}

/** Why the last refresh gave no inventory. */
export interface Setback {
  readonly state: "skipped" | "failed";
  readonly reason: string;
  readonly code?: AIErrorCode;
}

/** What a client has been told and has found out. It outlasts a reload of the configuration. */
export class Knowledge {
  /** By a provider's name, or by `modelKey`. */
  readonly marks = new Map<string, Mark>();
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

/** The same for every spelling of one model. */
export function modelKey(backend: Backend, model: string): string {
  return `${backend.name}/${backend.canonical?.(model) ?? model}`;
}

/** A provider that a reload has moved to another address is another service. */
export function serviceKey({ name, endpoint = "" }: Backend): string {
  return `${name} ${endpoint}`;
}
