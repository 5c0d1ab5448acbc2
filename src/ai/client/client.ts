import { basename } from "node:path";
import { Fault } from "../../support/fault.js";
import type { Warn } from "../../support/host-callbacks.js";
import { didYouMean } from "../../support/words.js";
import type { ClientContext, SessionOptions } from "../call/run.js";
import { Catalogue, Knowledge } from "../catalogue/catalogue.js";
import { Registry } from "../catalogue/registry.js";
import { targetName, type Backend, type ProviderInfo } from "../model/backend.js";
import { withQuirks } from "../model/config.js";
import type { AIConfig, Environment, ProviderConfig, TokenSource } from "../model/config.js";
import { AIError } from "../model/error.js";
import type { CallListener } from "../model/events.js";
import type { SamplingProfiles } from "../model/options.js";
import type { RoutingConfig } from "../model/policy.js";
import { hostBackend, type Provider } from "../providers/host.js";
import { httpBackend } from "../providers/http-backend.js";
import { WindowKeeper } from "../providers/lmstudio/index.js";
import { stubBackend } from "../providers/stub.js";
import { presets } from "../providers/vendors.js";
import { Names } from "../routing/candidates.js";
import { HealthBoard, Probes, type Clock } from "../routing/health.js";
import { Validators } from "../schema/validators.js";
import type { Telemetry, TelemetryOptions } from "../telemetry/options.js";
import { StatsCollector, type Stats } from "../telemetry/stats.js";
import { Transport } from "../transport/http.js";
import { CacheWarmer, type CacheWarmerOptions } from "./cache-warmer.js";
import { modelsOf, type Models } from "./models.js";
import { AISession } from "./session.js";

export interface ClientConfig extends AIConfig {
  /** `[sampling.NAME]` */
  readonly profiles?: SamplingProfiles;
  readonly routing?: RoutingConfig;
}

export interface AIClientOptions {
  readonly config?: ClientConfig;
  readonly env: Environment;
  /** The host's own. One may replace a built-in, but not one that a manifest declares. */
  readonly providers?: Readonly<Record<string, Provider>>;
  /** By the name of a provider that is reached over HTTP. */
  readonly tokens?: Readonly<Record<string, TokenSource>>;
  readonly clock?: Clock;
  readonly telemetry?: Telemetry;
  readonly cacheWarmer?: CacheWarmerOptions;
  /** Shows a line to the user. A run gives each warning once. */
  readonly warn: Warn;
}

export interface AIClient {
  /** Throws a `RangeError` for a bad option, and a `Fault` for an unknown profile. */
  startSession(options?: SessionOptions): AISession;
  listProviders(): ProviderInfo[];
  /**
   * What a run's `model` option, or else the manifest's default, comes to. The name is fit to store:
   * every spelling of a model gives the same one, on any machine. Nothing if no model was chosen.
   */
  defaultModelName(option: string | undefined): string | undefined;
  readonly models: Models;
  stats(): Stats;
  /** For sessions that start later. If it throws, as `createAIClient` may, nothing has changed. */
  reconfigure(config: ClientConfig | undefined): void;
  /** Aborts the calls in flight, and closes every connection. */
  close(): Promise<void>;
}

/**
 * Throws a `TypeError` for a host provider that is malformed or whose name is taken, and for a token
 * function that belongs to no provider.
 */
export function createAIClient(options: AIClientOptions): AIClient {
  const closing = new AbortController();
  const shared: Shared = {
    transport: new Transport(),
    validators: new Validators(),
    knowledge: new Knowledge(),
    windows: new WindowKeeper(closing.signal),
    observers: new Observers(options, () => context),
    health: new HealthBoard(options.clock),
    closed: closing.signal,
  };
  const probes = new Probes(shared.health, closing.signal);
  const configure = (config: ClientConfig | undefined): ClientContext => {
    const configured = contextOf(config, options, shared);
    shared.health.config = configured.routing.health ?? {};
    probes.watch(configured.registry.backends);
    return configured;
  };
  let context: ClientContext = configure(options.config);
  return {
    startSession: (sessionOptions = {}) => new AISession(context, sessionOptions),
    listProviders: () => context.registry.backends.map((backend) => backend.describe()),
    defaultModelName: (option) => lastingName(context, option || context.defaultModel),
    models: modelsOf(() => context, shared.health, closing.signal),
    stats: () => shared.observers.stats,
    reconfigure(config) {
      context = configure(config);
      shared.observers.warmer?.forgetAll();
    },
    close() {
      shared.observers.warmer?.close();
      closing.abort(new Fault("Aborted", "the runtime was closed"));
      return shared.transport.close();
    },
  };
}

/** Few hosts trace their calls, so the code for it is loaded on request. */
export async function loadTelemetry(
  options: TelemetryOptions,
  env: Environment,
  warn: Warn,
): Promise<Telemetry> {
  const { openTelemetry } = await import("../telemetry/open-telemetry.js");
  return openTelemetry(options, env, warn);
}

function lastingName({ registry, routing }: ClientContext, chosen = ""): string | undefined {
  const names = new Names(registry, routing, chosen);
  const name = names.expand("");
  try {
    const { backend, model } = names.target(name);
    // A stub's model is the path of its file.
    return targetName({ backend, model: backend.name === "stub" ? basename(model) : model });
  } catch (error) {
    if (!(error instanceof AIError)) throw error;
    return name || undefined;
  }
}

/** What outlasts a reload. State about a provider belongs here, by its `serviceKey`. */
interface Shared {
  readonly transport: Transport;
  readonly validators: Validators;
  readonly knowledge: Knowledge;
  readonly windows: WindowKeeper;
  readonly observers: Observers;
  readonly health: HealthBoard;
  readonly closed: AbortSignal;
}

/** All that follows from one configuration. A run keeps the one that it began with. */
function contextOf(
  config: ClientConfig = { providers: [] },
  options: AIClientOptions,
  shared: Shared,
): ClientContext {
  const backends = backendsOf(config, options, shared);
  const catalogue = new Catalogue(backends, config.models ?? [], shared.knowledge);
  const registry = new Registry(backends, catalogue);
  return {
    registry,
    listener: shared.observers.listenerFor(registry),
    routing: config.routing ?? {},
    health: shared.health,
    validators: shared.validators,
    defaultModel: config.defaultModel,
    profiles: config.profiles ?? new Map(),
    closed: shared.closed,
    warn: options.warn,
  };
}

function backendsOf(config: ClientConfig, options: AIClientOptions, shared: Shared): Backend[] {
  const { env, providers = {} } = options;
  const { transport, validators } = shared;
  const taken = config.providers.find(({ name }) => Object.hasOwn(providers, name));
  if (taken) {
    const where = taken.manifest ?? "the manifest";
    throw new TypeError(`the provider \`${taken.name}\` is declared by the host and by ${where}`);
  }

  const declared = [...Object.keys(providers), ...config.providers.map(({ name }) => name)];
  const builtIn = presets(env).filter(({ name }) => !declared.includes(name));
  const services = [...config.providers, ...builtIn];
  const tokens = tokenSources(services, options.tokens);
  return [
    ...services.map((service) => {
      const provider = withQuirks(service, config.quirks);
      const access = { provider, env, transport, token: tokens.get(service) };
      return shared.windows.guard(httpBackend(access), access, config.models);
    }),
    stubBackend(config.stub, validators),
    ...Object.entries(providers).map(([name, provider]) => hostBackend(name, provider)),
  ];
}

function tokenSources(
  services: readonly ProviderConfig[],
  tokens: AIClientOptions["tokens"] = {},
): Map<ProviderConfig, TokenSource> {
  const names = services.map(({ name }) => name);
  return new Map(
    Object.entries(tokens).map(([name, source]) => {
      const service = services.find((each) => each.name === name || each.aliases?.includes(name));
      if (service) return [service, source];
      const hint = didYouMean(name, names) ?? `there are ${names.join(", ")}`;
      throw new TypeError(
        `\`tokens.${name}\` names no provider that is reached over HTTP; ${hint}`,
      );
    }),
  );
}

/** All that listens to every call of a client. */
class Observers {
  readonly warmer: CacheWarmer | undefined;
  private readonly collector = new StatsCollector();

  /** `current` gives the configuration in force. */
  constructor(
    private readonly options: AIClientOptions,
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
