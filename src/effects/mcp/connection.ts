/** The SDK is reached only through this file, which is loaded on first use. */
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPError } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { ErrorCode, McpError, ResultSchema } from "@modelcontextprotocol/sdk/types.js";
import type { Request } from "@modelcontextprotocol/sdk/types.js";
import { MAX_FAILURE_LENGTH } from "../../ai/index.js";
import { asObject, type JsonObject } from "../../data/json/read.js";
import { describeThrown, Fault } from "../../support/fault.js";
import type { McpServerConfig } from "../../support/mcp-config.js";
import { shortened } from "../../support/words.js";
import { Work, type WorkMeter } from "../../support/work.js";
import { abortFault } from "../abort.js";
import { HttpLink } from "./http-link.js";
import { Inbox } from "./inbox.js";
import { McpFailure, SessionExpired, type Link, type Variables } from "./link.js";
import { ProcessLink } from "./process-link.js";

/** Filled in by the build. */
declare const AIFX_VERSION: string | undefined;

const MAX_REASON_LENGTH = 2_000;
const TOO_MANY_REQUESTS = 429;

/** The operation that a request is made for. */
export interface Asker {
  readonly signal: AbortSignal;
  /** Is charged for the result. */
  readonly work: Work;
}

/** One session with a server, from its start until either side ends it. */
export class Connection {
  /** Rejects with an `McpFailure`. */
  readonly ready: Promise<void>;
  /** Resolves once everything has been released. */
  readonly closed: Promise<void>;
  private readonly client = new Client({
    name: "aifx",
    version: typeof AIFX_VERSION === "string" ? AIFX_VERSION : "unbuilt",
  });
  private readonly inbox: Inbox;
  private readonly link: Link;
  /** Why the connection is of no more use. */
  private ending: string | undefined;
  /** Set if a message passed a limit of the run, which then has to end. */
  private fault: Fault | undefined;
  private isStopped = false;
  private beginClosing!: () => void;
  private isProbing = false;

  /** Throws an `McpFailure` if a variable is missing or unusable. */
  constructor(
    private readonly config: McpServerConfig,
    readonly variables: Variables,
    meter: WorkMeter,
  ) {
    const { address } = config;
    const work = new Work(meter, () => {
      if (this.isStopped) throw new McpFailure(this.ending);
    });
    const inbox = (this.inbox = new Inbox(work));
    const onLost = (problem: unknown): void => {
      if (problem instanceof Fault) this.fault ??= problem;
      void this.close(describeThrown(problem));
    };
    this.link =
      address.kind === "command"
        ? new ProcessLink(address, variables, inbox, onLost)
        : new HttpLink(address, variables, inbox, onLost);
    inbox.watch(this.link.transport);
    this.closed = new Promise<void>((resolve) => (this.beginClosing = resolve))
      .then(() => this.link.release())
      .then(() => work.end());
    this.ready = this.start();
  }

  get isOpen(): boolean {
    return this.ending === undefined;
  }

  async listTools(cursor: string | undefined, asker: Asker): Promise<JsonObject> {
    if (!this.client.getServerCapabilities()?.tools) throw new McpFailure("offers no tools");
    return this.request({ method: "tools/list", params: { cursor } }, asker);
  }

  async callTool(name: string, args: unknown, isTask: boolean, asker: Asker): Promise<JsonObject> {
    const params = { name, arguments: args, ...(isTask && { task: {} }) };
    const result = await this.request({ method: "tools/call", params }, asker);
    const { taskId } = asObject(result.task);
    if (!isTask || taskId === undefined) return result;
    return this.request({ method: "tasks/result", params: { taskId } }, asker).catch((error) => {
      // The task has begun, so the call must not be sent again.
      throw error instanceof SessionExpired ? new McpFailure(error.message) : error;
    });
  }

  /** Closes it without reading what has yet to be read. */
  stop(): Promise<void> {
    this.isStopped = true;
    return this.close("was stopped");
  }

  /** Requests in flight fail with the first `problem` given. */
  private close(problem: string): Promise<void> {
    this.ending ??= problem;
    this.beginClosing();
    return this.closed;
  }

  private async start(): Promise<void> {
    const { timeoutMs } = this.config;
    // The SDK's own timeout covers only the first message of the handshake.
    const timer = setTimeout(() => void this.close(this.tooSlow()), timeoutMs);
    try {
      await this.client.connect(this.link.transport, { timeout: timeoutMs });
      if (this.link instanceof HttpLink) this.client.onerror = () => void this.probe();
    } catch (error) {
      await this.close(this.describe(error));
      throw this.fault ?? new McpFailure(this.ending + this.link.logTail());
    } finally {
      clearTimeout(timer);
    }
  }

  private async request(request: Request, { signal, work }: Asker): Promise<JsonObject> {
    // The SDK never removes its listener, so it gets a signal that lasts for one request.
    const own = new AbortController();
    const cancel = (): void => own.abort("the call was cancelled");
    signal.addEventListener("abort", cancel);
    try {
      signal.throwIfAborted();
      const options = { signal: own.signal, timeout: this.config.timeoutMs };
      return this.inbox.take(await this.client.request(request, ResultSchema, options), work);
    } catch (error) {
      if (signal.aborted) throw abortFault(signal);
      if (this.fault) throw this.fault;
      if (error instanceof Fault) throw error;
      const problem = this.ending ?? this.describe(error);
      if (!this.isUnknownSession(error)) throw new McpFailure(problem + this.link.logTail());
      void this.close(problem);
      throw new SessionExpired(problem);
    } finally {
      signal.removeEventListener("abort", cancel);
    }
  }

  /** When a reply's stream breaks, the SDK leaves its request waiting, even if the server is gone. */
  private async probe(): Promise<void> {
    if (this.isProbing || !this.isOpen) return;
    this.isProbing = true;
    try {
      await this.client.ping({ timeout: this.config.timeoutMs });
    } catch (error) {
      const isAlive =
        error instanceof McpError ||
        (error instanceof StreamableHTTPError && error.code === TOO_MANY_REQUESTS);
      if (!isAlive) void this.close(`was lost: it ${this.describe(error)}`);
    } finally {
      this.isProbing = false;
    }
  }

  /** The protocol asks for 404, and many servers answer 400. */
  private isUnknownSession(error: unknown): boolean {
    if (!(error instanceof StreamableHTTPError) || !this.link.transport.sessionId) return false;
    return error.code === 404 || (error.code === 400 && /session|initializ/i.test(error.message));
  }

  private describe(error: unknown): string {
    if (error instanceof McpError && error.code === Number(ErrorCode.RequestTimeout)) {
      return this.tooSlow();
    }
    const hidden = this.variables.secrets.inFailure(reasonOf(error).slice(0, MAX_FAILURE_LENGTH));
    const reason = shortened(hidden, MAX_REASON_LENGTH);
    if (error instanceof StreamableHTTPError && (error.code ?? 0) > 0) {
      const body = reason.replace(/^Streamable HTTP error: (?:Error POSTing to endpoint: )?/, "");
      return `answered with HTTP status ${error.code}${body && `: ${body}`}`;
    }
    const isNetwork = error instanceof TypeError && error.cause !== undefined;
    return `${isNetwork ? "cannot be reached" : "failed"}: ${reason}`;
  }

  private tooSlow(): string {
    return `did not answer within its \`timeout_ms\` of ${this.config.timeoutMs}`;
  }
}

/** `fetch` says only that it failed, and keeps the reason as the cause. */
function reasonOf(error: unknown): string {
  if (error instanceof AggregateError) return error.errors.map(reasonOf).join("; ");
  return error instanceof TypeError && error.cause ? reasonOf(error.cause) : describeThrown(error);
}
