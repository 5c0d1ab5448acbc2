/** Calls the workers' service through a Restate server. */
import { setTimeout as sleep } from "node:timers/promises";
import { Agent, errors, request } from "undici";
import { describeThrown, systemErrorCode } from "../../support/fault.js";
import { BatchError, parseObject, quoted, type PlainObject } from "../batch/row.js";
import { SERVICE } from "./protocol.js";

/** Restate has ended the invocation without an answer, as when an operator cancels it. */
export class InvocationFailed extends Error {}

/** The same request may succeed later. */
class Unavailable extends BatchError {}

/** About half a minute in all, in which a server can restart. */
const RETRY_DELAYS_MS = [200, 500, 1_000, 2_000, 4_000, 8_000, 15_000];
/** A request that lasted this long had reached a server, and longer than connecting may take. */
const HELD_OPEN_MS = 20_000;
const RETRIED_STATUSES = [408, 429];

const CONNECTION_PROBLEMS: ReadonlyMap<string | undefined, string> = new Map([
  ["ECONNREFUSED", "the connection was refused; is it running?"],
  ["ERR_SSL_WRONG_VERSION_NUMBER", "it doesn't speak TLS; try `http:`"],
]);

export class Ingress {
  /** A row takes as long as it takes. */
  private readonly dispatcher = new Agent({ headersTimeout: 0, bodyTimeout: 0 });
  private readonly base: string;

  constructor(
    url: URL,
    private readonly token?: string,
  ) {
    this.base = url.href.replace(/\/+$/, "");
  }

  /** Restate runs it once for each `key`, so it is sent again if the connection fails. */
  async callOnce(
    handler: string,
    body: string,
    key: string,
    signal: AbortSignal,
  ): Promise<PlainObject> {
    for (let failures = 0; ; failures++) {
      const began = performance.now();
      try {
        return await this.call(handler, body, signal, key);
      } catch (error) {
        // A proxy may cut a slow row's request any number of times, and the row runs on.
        if (performance.now() - began >= HELD_OPEN_MS) failures = 0;
        const delay = RETRY_DELAYS_MS[failures];
        if (!(error instanceof Unavailable) || delay === undefined) throw error;
        await sleep(delay, undefined, { signal });
      }
    }
  }

  /** Rejects with a `BatchError`, an `InvocationFailed`, or because `signal` has aborted. */
  async call(
    handler: string,
    body: string,
    signal: AbortSignal,
    key?: string,
  ): Promise<PlainObject> {
    const { status, text, isFromInvocation } = await this.post(handler, body, signal, key);
    const data = parseObject(text);
    if (status === 200 && data) return data;
    const message = typeof data?.message === "string" ? data.message : quoted(text);
    if (isFromInvocation) throw new InvocationFailed(message);
    if (status === 404) {
      throw new BatchError(
        `${this.base} has no service \`${SERVICE}\`; check that it is Restate's ingress (port 8080 ` +
          "by default), and that an `aifx worker` is registered with it",
      );
    }
    const remedy = status === 401 || status === 403 ? "; check RESTATE_AUTH_TOKEN" : "";
    const problem = `${this.base} answered with status ${status}: ${message}${remedy}`;
    const mayPass = status >= 500 || RETRIED_STATUSES.includes(status);
    throw mayPass ? new Unavailable(problem) : new BatchError(problem);
  }

  close(): Promise<void> {
    return this.dispatcher.destroy();
  }

  private async post(
    handler: string,
    body: string,
    signal: AbortSignal,
    key: string | undefined,
  ): Promise<{ status: number; text: string; isFromInvocation: boolean }> {
    const { dispatcher, token } = this;
    const headers = {
      "content-type": "application/json",
      "idempotency-key": key,
      authorization: token ? `Bearer ${token}` : undefined,
    };
    try {
      const url = `${this.base}/${SERVICE}/${handler}`;
      const response = await request(url, { method: "POST", headers, body, dispatcher, signal });
      return {
        status: response.statusCode,
        text: await response.body.text(),
        isFromInvocation: response.headers["x-restate-error-source"] === "invocation",
      };
    } catch (error) {
      signal.throwIfAborted();
      throw new Unavailable(`cannot reach Restate at ${this.base}: ${whyUnreachable(error)}`);
    }
  }
}

function whyUnreachable(error: unknown): string {
  if (error instanceof errors.HTTPParserError) {
    return "it doesn't speak HTTP/1.1; name the server's port (8080 by default), not a worker's";
  }
  return CONNECTION_PROBLEMS.get(systemErrorCode(error)) ?? describeThrown(error);
}
