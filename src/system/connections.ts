import { setImmediate as nextTurn } from "node:timers/promises";
import type { Dispatcher } from "undici";

/** A pool of kept-alive sockets an origin. undici's `Agent` stops reusing them after an abort. */
export class Connections {
  private readonly dispatchers = new Map<string, Dispatcher>();
  private undici: typeof import("undici") | undefined;

  /** `chooseProxy` is asked at the first request to each origin. */
  async request(
    url: URL,
    options: Omit<Dispatcher.RequestOptions, "origin" | "path"> & { signal: AbortSignal },
    chooseProxy?: () => string | undefined,
  ): Promise<Dispatcher.ResponseData> {
    const { Pool, ProxyAgent } = (this.undici ??= await import("undici"));
    // undici frees a socket one turn after its reply; a request made sooner would open another.
    await nextTurn();
    options.signal.throwIfAborted();
    const { origin } = url;
    let dispatcher = this.dispatchers.get(origin);
    if (!dispatcher) {
      const uri = chooseProxy?.();
      // Plain HTTP is forwarded, not tunnelled: many proxies allow CONNECT only to port 443.
      dispatcher = uri ? new ProxyAgent({ uri, proxyTunnel: false }) : new Pool(origin);
      this.dispatchers.set(origin, dispatcher);
    }
    return dispatcher.request({ ...options, origin, path: url.pathname + url.search });
  }

  async close(): Promise<void> {
    const dispatchers = [...this.dispatchers.values()];
    this.dispatchers.clear();
    await Promise.all(dispatchers.map((each) => each.destroy()));
  }
}
