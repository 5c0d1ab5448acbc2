import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { isHeaderValue } from "../../support/http-header.js";
import type { McpUrl } from "../../support/mcp-config.js";
import { followerOf } from "../../support/stop-signal.js";
import { Connections } from "../../support/system/connections.js";
import { ACCEPTED_ENCODINGS } from "../../support/system/response-body.js";
import { asFetchFailure, relayedBody } from "./http-body.js";
import type { Inbox } from "./inbox.js";
import { McpFailure, waitAtMost, type Link, type OnLost, type Variables } from "./link.js";

const FAREWELL_MS = 1_000;
const USUAL_HEADERS = { "user-agent": "aifx", "accept-encoding": ACCEPTED_ENCODINGS };
const STATUSES_WITHOUT_BODY = [204, 205, 304];

/** A session over Streamable HTTP, on connections of its own. */
export class HttpLink implements Link {
  readonly transport: StreamableHTTPClientTransport;
  private readonly connections = new Connections();
  private isReleased = false;

  constructor(
    address: McpUrl,
    variables: Variables,
    private readonly inbox: Inbox,
    private readonly onLost: OnLost,
  ) {
    const { url, headers } = readAddress(address, variables);
    this.transport = new StreamableHTTPClientTransport(url, {
      requestInit: { headers },
      fetch: (target, init) => this.fetch(target, init),
    });
  }

  logTail(): string {
    return "";
  }

  async release(): Promise<void> {
    await waitAtMost(FAREWELL_MS, this.transport.terminateSession());
    this.isReleased = true;
    await this.transport.close();
    await this.connections.close();
  }

  /** The SDK follows redirects itself, and sends only text. */
  private async fetch(url: string | URL, init: RequestInit = {}): Promise<Response> {
    const headers = new Headers(init.headers);
    // Nothing here listens for what a server sends unasked, and 405 makes the SDK stop trying.
    const isListening = init.method === "GET" && !headers.has("last-event-id");
    if (isListening || this.isReleased) return new Response(null, { status: 405 });

    const response = await this.connections
      .request(new URL(url), {
        method: init.method!,
        headers: { ...USUAL_HEADERS, ...Object.fromEntries(headers) },
        body: init.body as string | undefined,
        signal: followerOf(init.signal!),
        // `timeout_ms` is the only limit on waiting.
        timeoutMs: 0,
      })
      .catch((error: unknown) => Promise.reject(asFetchFailure(error)));
    const { statusCode: status } = response;
    const hasBody = !STATUSES_WITHOUT_BODY.includes(status);
    return new Response(hasBody ? relayedBody(response, this.inbox, this.onLost) : null, {
      status,
      headers: Object.entries(response.headers).map(([name, value]) => [name, String(value)]),
    });
  }
}

function readAddress(address: McpUrl, variables: Variables): { url: URL; headers: Headers } {
  const filled = variables.fill(address.url);
  if (!/^https?:\/\//i.test(filled) || !URL.canParse(filled)) {
    throw new McpFailure("has a `url` that is not an http or https URL once it is filled in");
  }
  const url = new URL(filled);
  const login = variables.secrets.addUrl(url);
  url.username = url.password = "";

  const headers = new Headers(login ? { authorization: login } : {});
  for (const [name, template] of Object.entries(address.headers)) {
    const value = variables.fill(template, name);
    if (!isHeaderValue(value)) {
      throw new McpFailure(`has a line break or a character outside ASCII in its header ${name}`);
    }
    headers.set(name, value);
  }
  return { url, headers };
}
