import type { CallListener } from "../events.js";
import type { Registry } from "../registry.js";
import { AISession, type ClientContext, type SessionOptions } from "../session.js";
import { CacheWarmer, type CacheWarmerOptions } from "./cache-warmer.js";
import type { Telemetry } from "./options.js";
import { StatsCollector, type Stats } from "./stats.js";

export interface ObserverOptions {
  readonly telemetry?: Telemetry;
  readonly cacheWarmer?: CacheWarmerOptions;
  readonly warn: (message: string) => void;
}

/** All that listens to every call of a client. */
export class Observers {
  readonly warmer: CacheWarmer | undefined;
  private readonly collector = new StatsCollector();

  /** `current` gives the configuration in force. */
  constructor(
    private readonly options: ObserverOptions,
    private readonly current: () => ClientContext,
  ) {
    const { cacheWarmer, warn } = options;
    this.warmer = cacheWarmer && new CacheWarmer(cacheWarmer, this.startWarming, warn);
  }

  get stats(): Stats {
    return { ...this.collector.stats, ...(this.warmer && { cacheWarmer: this.warmer.stats }) };
  }

  listenerFor(registry: Registry): CallListener {
    const trace = this.options.telemetry?.(registry, "run");
    return (event, call) => {
      this.collector.hear(event, call);
      trace?.(event, call);
      // After a reload, the name of an older run's provider may mean another service.
      if (registry === this.current().registry) this.warmer?.hear(event, call);
    };
  }

  /** The warmer's requests are paid for, but are no run's calls, and no use of a prompt. */
  private readonly startWarming = (options: SessionOptions): AISession => {
    const context = this.current();
    const trace = this.options.telemetry?.(context.registry, "warmer");
    const listener: CallListener = (event, call) => {
      if (event.type === "ai.end" || event.type === "ai.failure")
        this.collector.book(event.charges);
      trace?.(event, call);
    };
    // Whatever there is to warn of in the prompt, the run that sent it has been told.
    return new AISession({ ...context, listener, warn: () => undefined }, options);
  };
}
