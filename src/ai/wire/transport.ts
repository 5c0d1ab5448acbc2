import { setImmediate as nextTurn } from "node:timers/promises";
import type { Dispatcher } from "undici";
import { MAX_PROVIDER_REPLY_BYTES } from "../../support/limits.js";
import { bodyChunks } from "../../system/response-body.js";
import type { Environment } from "../config.js";
import { AIError } from "../errors/ai-error.js";
import { isLoopback, proxyOptions } from "./proxy.js";

export interface HttpRequest {
  readonly url: URL;
  /** Named in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
  readonly signal: AbortSignal;
  /** Holds the proxy variables, which are read at the first request that leaves this machine. */
  readonly env: Environment;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Decompressed, and bounded by the reply limit. Leaving the loop early closes the socket. */
  readonly chunks: AsyncIterable<Buffer>;
  /** Closes the socket, unless the body has ended. */
  readonly close: () => void;
}

const DEFAULT_HEADERS = {
  "content-type": "application/json",
  accept: "application/json",
  "accept-encoding": "gzip, br",
  "user-agent": "aifx",
};

/** undici's own five-minute limits are off: the call's deadline is the only one. */
const NO_TIMEOUTS = { headersTimeout: 0, bodyTimeout: 0 };

type Route = "loopback" | "remote";

/** The kept-alive connections of one client. It follows no redirect, so credentials stay put. */
export class Transport {
  private readonly agents = new Map<Route, Dispatcher>();
  private undici: typeof import("undici") | undefined;

  async post({ url, headers, body, signal, env }: HttpRequest): Promise<HttpResponse> {
    const agent = await this.agentFor(isLoopback(url) ? "loopback" : "remote", env);
    signal.throwIfAborted();
    const response = await agent.request({
      method: "POST",
      origin: url.origin,
      path: url.pathname + url.search,
      headers: { ...DEFAULT_HEADERS, ...headers },
      body,
      signal,
      ...NO_TIMEOUTS,
    });
    const status = response.statusCode;
    const chunks = bodyChunks(response, {
      maxBytes: MAX_PROVIDER_REPLY_BYTES,
      refuse: (_reason, message) => new AIError("ProtocolError", message, { status }),
    });
    return { status, headers: response.headers, chunks, close: () => response.body.destroy() };
  }

  async close(): Promise<void> {
    const agents = [...this.agents.values()];
    this.agents.clear();
    await Promise.all(agents.map((agent) => agent.destroy()));
  }

  private async agentFor(route: Route, env: Environment): Promise<Dispatcher> {
    const { Agent, EnvHttpProxyAgent } = (this.undici ??= await import("undici"));
    // undici frees a socket one turn after its reply; a call made sooner would open another.
    await nextTurn();
    let agent = this.agents.get(route);
    if (!agent) {
      const proxies = route === "remote" ? proxyOptions(env) : undefined;
      agent = proxies ? new EnvHttpProxyAgent(proxies) : new Agent();
      this.agents.set(route, agent);
    }
    return agent;
  }
}
