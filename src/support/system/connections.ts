import type { Dispatcher } from "undici";
import type { StopSignal } from "../stop-signal.js";
import { exchange, type RawResponse } from "./exchange.js";

interface Sending extends Pick<Dispatcher.DispatchOptions, "method" | "headers" | "body"> {
  readonly signal: StopSignal;
  /** The longest silence, or 0 for no limit. Default: undici's five minutes. */
  readonly timeoutMs?: number;
}

/** A pool of kept-alive sockets an origin. undici's `Agent` stops reusing them after an abort. */
export class Connections {
  private readonly dispatchers = new Map<string, Dispatcher>();

  /** Loads the HTTP client, for a caller that doesn't want the wait counted in its first request. */
  async load(): Promise<void> {
    await creatorFor(undefined);
  }

  /** `chooseProxy` is asked at the first request to each origin. */
  async request(
    url: URL,
    { method, headers, body, signal, timeoutMs }: Sending,
    chooseProxy?: () => string | undefined,
  ): Promise<RawResponse> {
    const { origin } = url;
    const create = this.dispatchers.has(origin) ? undefined : await creatorFor(chooseProxy?.());
    // undici frees a socket one turn after its reply; a request made sooner would open another.
    await new Promise((resolve) => setImmediate(resolve));
    signal.throwIfAborted();
    let dispatcher = this.dispatchers.get(origin);
    if (!dispatcher) {
      if (!create) throw new Error("the connections have been closed");
      dispatcher = create(origin);
      this.dispatchers.set(origin, dispatcher);
    }
    const path = url.pathname + url.search;
    return exchange(
      dispatcher,
      { origin, path, method, headers, body, headersTimeout: timeoutMs, bodyTimeout: timeoutMs },
      signal,
    );
  }

  async close(): Promise<void> {
    const dispatchers = [...this.dispatchers.values()];
    this.dispatchers.clear();
    await Promise.all(dispatchers.map((each) => each.destroy()));
  }
}

async function creatorFor(proxy: string | undefined): Promise<(origin: string) => Dispatcher> {
  if (!proxy) {
    // undici's index loads some hundred files, and this is all that most processes need of them.
    const { default: Pool } = await import("undici/lib/dispatcher/pool.js");
    return (origin) => new Pool(origin);
  }
  const { ProxyAgent } = await import("undici");
  // Plain HTTP is forwarded, not tunnelled: many proxies allow CONNECT only to port 443.
  return () => new ProxyAgent({ uri: proxy, proxyTunnel: false });
}
