import { describeThrown, Fault } from "../../support/fault.js";
import { Connections, type RawResponse } from "../../support/system/connections.js";
import type { Work } from "../../support/work.js";
import { abortFault } from "../abort.js";
import { Admission } from "../bounds.js";
import { metered, type OperationContext } from "../operation.js";
import { isAllowed } from "./allowed-hosts.js";
import { readReplyText } from "./reply-text.js";
import { NetError, redirect, type NetHeader, type NetRequest } from "./request.js";

export interface NetReply {
  readonly status: number;
  readonly headers: readonly NetHeader[];
  readonly body: string;
  readonly ok: boolean;
}

const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 10;
const MAX_REQUESTS_AT_ONCE = 256;

/** One run's connections. It follows redirects itself, so that every hop's host is checked. */
export class HttpClient {
  private readonly connections = new Connections();
  private readonly admission = new Admission(MAX_REQUESTS_AT_ONCE);

  constructor(private readonly allowHosts: readonly string[]) {}

  /** Rejects with a `NetError`, or with a fault if the run has to stop. */
  send(request: NetRequest, context: OperationContext): Promise<NetReply> {
    const { signal } = context;
    return this.admission.run(signal, () =>
      metered(context, (work) => this.follow(request, signal, work)),
    );
  }

  close(): Promise<void> {
    return this.connections.close();
  }

  private async follow(first: NetRequest, signal: AbortSignal, work: Work): Promise<NetReply> {
    let request = first;
    try {
      for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
        this.checkHost(request.url, hops > 0);
        const response = await this.exchange(request, signal);
        const { statusCode: status, headers } = response;
        if (!REDIRECTS.includes(status) || typeof headers.location !== "string") {
          return await toReply(response, work);
        }
        // A short body has come with its headers, and leaves the socket fit for use.
        response.body.destroy();
        request = redirect(request, status, headers.location);
      }
    } catch (error) {
      if (signal.aborted) throw abortFault(signal);
      if (error instanceof Fault) throw error;
      const kind = error instanceof NetError ? error.kind : "Transport";
      throw new NetError(kind, `the request to ${request.url.origin} failed: ${reasonOf(error)}`);
    }
    const problem = `was redirected more than ${MAX_REDIRECTS} times`;
    throw new NetError("Transport", `the request to ${first.url.origin} ${problem}`);
  }

  private checkHost(url: URL, redirected: boolean): void {
    if (isAllowed(url, this.allowHosts)) return;
    throw new NetError(
      "DisallowedHost",
      `${redirected ? "a redirect led to that host, which" : "that host"} is not allowed; ` +
        `allow it with \`--allow-host ${url.host}\` (\`allowHosts\` when embedding)`,
    );
  }

  private exchange(
    { method, url, headers, body }: NetRequest,
    signal: AbortSignal,
  ): Promise<RawResponse> {
    return this.connections.request(url, {
      method,
      headers: headers.flatMap(({ name, value }) => [name, value]),
      body: body === "" ? undefined : body,
      signal,
    });
  }
}

async function toReply(response: RawResponse, work: Work): Promise<NetReply> {
  const status = response.statusCode;
  const headers = Object.entries(response.headers).flatMap(([name, values = []]) =>
    [values].flat().map((value) => ({ name, value })),
  );
  return {
    status,
    headers,
    body: await readReplyText(response, work),
    ok: status >= 200 && status < 300,
  };
}

function reasonOf(error: unknown): string {
  // A host with several addresses fails with one error for each, and no message of its own.
  if (error instanceof AggregateError) return error.errors.map(reasonOf).join("; ");
  return describeThrown(error);
}
