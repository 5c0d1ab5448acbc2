import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import type { Dispatcher, RequestInit as UndiciRequestInit } from "undici";
import { isHeaderValue } from "../../support/http-header.js";
import type { McpUrl } from "../../support/mcp-config.js";
import { McpFailure } from "./failure.js";
import { relayedBody } from "./http-body.js";
import type { Inbox } from "./inbox.js";
import type { Link, OnLost } from "./link.js";
import type { Variables } from "./variables.js";
import { waitAtMost } from "./wait.js";

const FAREWELL_MS = 1_000;

/** A session over Streamable HTTP, on connections of its own. */
export class HttpLink implements Link {
  readonly transport: StreamableHTTPClientTransport;
  private agent: Dispatcher | undefined;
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
    await this.agent?.destroy();
  }

  private async fetch(url: string | URL, init: RequestInit = {}): Promise<Response> {
    const { Agent, fetch } = await import("undici");
    const headers = new Headers(init.headers);
    // Nothing here listens for what a server sends unasked, and 405 makes the SDK stop trying.
    const isListening = init.method === "GET" && !headers.has("last-event-id");
    if (isListening || this.isReleased) return new Response(null, { status: 405 });

    // `timeout_ms` is the only limit on waiting.
    const dispatcher = (this.agent ??= new Agent({ headersTimeout: 0, bodyTimeout: 0 }));
    const options = { ...(init as UndiciRequestInit), headers: [...headers], dispatcher };
    const response = await fetch(url, options);
    const { ok, status, statusText } = response;
    const stream = response.body as ReadableStream<Uint8Array> | null;
    const type = response.headers.get("content-type") ?? "";
    const body = stream && relayedBody({ ok, type, stream }, this.inbox, this.onLost);
    return new Response(body, { status, statusText, headers: [...response.headers] });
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
