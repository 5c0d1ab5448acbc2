import type { Dispatcher } from "undici";
import { hostFault } from "../fault.js";
import type { StopSignal } from "../stop-signal.js";

export interface RawResponse {
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: Body;
}

/** It is read only as fast as it is taken, and leaving the loop early closes the socket. */
interface Body extends AsyncIterable<Buffer> {
  /** For a reader that has taken nothing yet: all of it, if it came in one piece and has ended. */
  readonly whole: Buffer | undefined;
  /** Closes the socket, unless the body has ended. */
  destroy(): void;
}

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

  /**
   * Settles when the headers have come, and `signal` aborts the reading of the body too.
   * `chooseProxy` is asked at the first request to each origin.
   */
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
    const options = {
      origin,
      path,
      method,
      headers,
      body,
      headersTimeout: timeoutMs,
      bodyTimeout: timeoutMs,
    };
    return new Promise((resolve, reject) => {
      dispatcher.dispatch(options, new Exchange(signal, resolve, reject));
    });
  }

  async close(): Promise<void> {
    const dispatchers = [...this.dispatchers.values()];
    this.dispatchers.clear();
    await Promise.all(dispatchers.map((each) => each.destroy()));
  }
}

async function creatorFor(proxy: string | undefined): Promise<(origin: string) => Dispatcher> {
  if (!proxy) {
    // A private path, for which undici's version is pinned. Its index would add 50 ms to a start.
    const { default: Pool } = await import("undici/lib/dispatcher/pool.js").catch(notLoaded);
    return (origin) => new Pool(origin);
  }
  const { ProxyAgent } = await import("undici").catch(notLoaded);
  // Plain HTTP is forwarded, not tunnelled: many proxies allow CONNECT only to port 443.
  return () => new ProxyAgent({ uri: proxy, proxyTunnel: false });
}

/** It is no failure of the network, which a script could catch or retry. */
function notLoaded(cause: unknown): never {
  throw hostFault("loading the HTTP client", cause);
}

const MAX_WAITING_BYTES = 64 * 1024;
const MAX_WAITING_CHUNKS = 1024;
const DONE = { done: true, value: undefined } as const;

/** One request through undici's `dispatch`. Its `request` would add a stream, which is slow to make. */
class Exchange implements Dispatcher.DispatchHandler, Body, AsyncIterator<Buffer> {
  private controller: Dispatcher.DispatchController | undefined;
  private waiting: Buffer[] = [];
  private waitingBytes = 0;
  private hasEnded = false;
  private failure: { readonly reason: unknown } | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly signal: StopSignal,
    private readonly resolve: (response: RawResponse) => void,
    private readonly reject: (reason: unknown) => void,
  ) {
    signal.addEventListener("abort", this.onAbort);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.controller = controller;
    if (this.failure) controller.abort(this.failure.reason as Error);
  }

  onResponseStart(_: unknown, statusCode: number, headers: RawResponse["headers"]): void {
    if (statusCode >= 200) this.resolve({ statusCode, headers, body: this });
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (chunk.length === 0) return;
    this.waiting.push(chunk);
    this.waitingBytes += chunk.length;
    const isFull =
      this.waitingBytes >= MAX_WAITING_BYTES || this.waiting.length >= MAX_WAITING_CHUNKS;
    if (isFull) controller.pause();
    this.wake?.();
  }

  onResponseEnd(): void {
    this.end();
  }

  onResponseError(_: unknown, reason: unknown): void {
    this.failure ??= { reason };
    this.reject(this.failure.reason);
    this.end();
  }

  get whole(): Buffer | undefined {
    const isWhole = this.hasEnded && !this.failure && this.waiting.length === 1;
    return isWhole ? this.waiting[0] : undefined;
  }

  [Symbol.asyncIterator](): AsyncIterator<Buffer> {
    return this;
  }

  /** Gives all that has come. What came before a connection broke is given before that error. */
  async next(): Promise<IteratorResult<Buffer>> {
    if (this.waiting.length === 0 && !this.hasEnded) {
      await new Promise<void>((resolve) => (this.wake = resolve));
      this.wake = undefined;
    }
    const { waiting, failure } = this;
    if (waiting.length === 0) {
      if (failure) throw failure.reason;
      return DONE;
    }
    this.waiting = [];
    this.waitingBytes = 0;
    if (!this.hasEnded) this.controller!.resume();
    return { done: false, value: waiting.length === 1 ? waiting[0]! : Buffer.concat(waiting) };
  }

  return(): Promise<IteratorResult<Buffer>> {
    this.destroy();
    return Promise.resolve(DONE);
  }

  destroy(): void {
    if (!this.hasEnded) this.abort(new Error("the connection was closed before the reply ended"));
  }

  private readonly onAbort = (): void => this.abort(this.signal.reason);

  private abort(reason: unknown): void {
    this.waiting = [];
    this.onResponseError(undefined, reason);
    this.controller?.abort(reason as Error);
  }

  private end(): void {
    this.hasEnded = true;
    this.signal.removeEventListener("abort", this.onAbort);
    this.wake?.();
  }
}
