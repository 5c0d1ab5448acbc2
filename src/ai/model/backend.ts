import type { Warn } from "../../support/host-callbacks.js";
import type { StopSignal } from "../../support/stop-signal.js";
import type { Pausable, Work } from "../../support/work.js";
import type {
  BatchLimits,
  Capabilities,
  ModelDescription,
  ProviderConfig,
  RequestShape,
} from "./config.js";
import type { RequestOption } from "./options.js";
import type { ModelTraits } from "./quirks.js";
import type { ChunkListener, Reply, UsageReport } from "./reply.js";
import type { Request } from "./request.js";

/**
 * A provider as the pipeline sees it: a service over HTTP, a host's own code, or the stub. Its cost,
 * capabilities and sampling are defaults: those of one model are in `Target.facts`.
 */
export interface Backend extends Pick<
  ProviderConfig,
  | "name"
  | "capabilities"
  | "cost"
  | "timeoutMs"
  | "allowedModels"
  | "modelPrefixes"
  | "routerModels"
  | "sampling"
  | "aliases"
> {
  /** Whether a call must name a model as well as the provider. */
  readonly needsModel: boolean;
  readonly honours: readonly RequestOption[];
  /** What the request's model cannot take, beyond `honours`. The pipeline warns, and leaves it out. */
  traits?(request: Request): ModelTraits;
  /** As it is declared, and so not for display. */
  readonly endpoint?: string;
  /** Set if it is a service over HTTP. */
  readonly requestShape?: RequestShape;
  /** Whether the endpoint is on this machine. */
  readonly isLocal?: boolean;
  /** What its protocol cannot do, whatever is said of a model. */
  readonly lacks?: Capabilities;
  /** Gives one spelling for all the names of a model. */
  readonly canonical?: (model: string) => string;
  /** Asks the service for its models. Rejects with an `AIError`, or with the signal's reason. */
  readonly inventory?: (signal: StopSignal) => Promise<DiscoveredModel[]>;
  /**
   * The first request of `inventory`, which costs nothing. It has no deadline of its own. A server
   * that is up and keeps no list rejects with an `AIError` that is not retryable.
   */
  readonly probe?: (signal: StopSignal) => Promise<void>;
  /** Set if it takes requests with `embed`. */
  readonly embeds?: EmbeddingSupport;
  /** Its requests have no place for a cap on the reply. */
  readonly ignoresMaxTokens?: boolean;
  /** The size of a request's tools and schema as they are sent, since adapting can enlarge them. */
  schemaBytes?(request: Request, work: Work): Pausable<number>;
  describe(): ProviderInfo;
  /** Called when a run first needs it. Throws an `AIError` if nothing could be sent. */
  connect(run: RunContext): BackendConnection;
}

interface RunContext {
  /** The model names that the host gave, as opposed to the script; the run's default is first. */
  readonly hostModels: readonly string[];
}

/** One run's use of a backend. */
export interface BackendConnection {
  /** Does what is needed only once. Its time counts in no deadline, and in no provider's latency. */
  prepare?(): Promise<void> | undefined;
  /** Makes one attempt. What it throws is classified, and must hold no secret. */
  send(request: Request, context: SendContext): Promise<Reply>;
}

export interface SendContext {
  /** Aborts with the run, and at the attempt's deadline. */
  readonly signal: StopSignal;
  /** For reading the reply. What it holds is released if the attempt fails, or else with the call. */
  readonly work: Work;
  readonly warn: Warn;
  /** Told of an HTTP response before its body is read. */
  readonly onResponse?: (status: number, headers: ResponseHeaders) => void;
  /** Told all that is known of the usage, whenever that changes, so that a failure is counted too. */
  readonly onUsage: (report: UsageReport) => void;
  /** Set when a stream is wanted. If the backend never calls it, the pipeline does, at the end. */
  readonly onChunk?: ChunkListener;
}

export interface ProviderInfo {
  readonly name: string;
  readonly origin: "built-in" | "manifest" | "host";
  /** A request shape, `stub` or `host`. */
  readonly shape: string;
  /** Holds no secret. */
  readonly endpoint?: string;
  readonly manifest?: string;
  readonly variables: readonly {
    readonly name: string;
    readonly set: boolean;
    readonly optional: boolean;
  }[];
}

export type ResponseHeaders = Readonly<Record<string, string | string[] | undefined>>;

/** What a backend that makes vectors says of itself. */
export interface EmbeddingSupport extends BatchLimits {
  /** The tokens that one text may have, at a service that may cut a longer one without a word. */
  readonly windowOf?: (model: string) => number | undefined;
}

export interface DiscoveredModel extends ModelDescription {
  /** The window with which a local server holds it in memory. */
  readonly loadedWindow?: number;
  /** It makes embeddings or the like, and so cannot be promoted. */
  readonly cannotChat?: boolean;
}

export function targetName({ backend, model }: { backend: Backend; model: string }): string {
  return model ? `${backend.name}/${model}` : backend.name;
}

/** The same for every spelling of one model. */
export function modelKey(backend: Backend, model: string): string {
  return `${backend.name}/${backend.canonical?.(model) ?? model}`;
}

/** A provider that a reload has moved to another address is another service. */
export function serviceKey({ name, endpoint = "" }: Backend): string {
  return `${name} ${endpoint}`;
}
