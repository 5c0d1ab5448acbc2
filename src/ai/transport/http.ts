import type { JsonObject } from "../../data/json/read.js";
import { MAX_PROVIDER_REPLY_BYTES } from "../../support/limits.js";
import type { StopSignal } from "../../support/stop-signal.js";
import { Connections } from "../../support/system/connections.js";
import { ACCEPTED_ENCODINGS, bodyChunks, readyBody } from "../../support/system/response-body.js";
import type { BodyRules } from "../../support/system/response-body.js";
import type { Work } from "../../support/work.js";
import type { ResponseHeaders } from "../model/backend.js";
import { readVariable, type Environment } from "../model/config.js";
import { AIError } from "../model/error.js";

export interface WireRequest {
  /** JSON text, or an object to be written as such. */
  readonly body: JsonObject | string;
  /** Added to the endpoint's path. It may end in a query. */
  readonly path?: string;
  /** The end of the endpoint's path that `path` takes the place of. */
  readonly replacing?: RegExp;
  /** Goes to the provider's endpoint for embeddings, if it declares one. */
  readonly embeds?: boolean;
  /** Named in lower case. The provider's own headers win. */
  readonly headers?: Readonly<Record<string, string>>;
}

interface HttpRequest {
  readonly url: URL;
  /** Named in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
  readonly signal: StopSignal;
  /** Is charged for what decompressing the reply takes. */
  readonly work: Work;
  /** Holds the proxy variables, which are read at the first request to each origin. */
  readonly env: Environment;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers: ResponseHeaders;
  /** Decompressed, and bounded by the reply limit. Leaving the loop early closes the socket. */
  readonly chunks: AsyncIterable<Buffer>;
  /** The same, if it came with the headers, as a short reply does. */
  readonly ready?: Buffer;
  /** Closes the socket, unless the body has ended. */
  readonly close: () => void;
}

/** The kept-alive connections of one client. It follows no redirect, so credentials stay put. */
export class Transport {
  private readonly connections = new Connections();
  private loading: Promise<void> | undefined;
  private isLoaded = false;

  /** Nothing once a request can go out at once. */
  prepare(): Promise<void> | undefined {
    if (this.isLoaded) return undefined;
    return (this.loading ??= this.connections.load().then(() => void (this.isLoaded = true)));
  }

  post(request: HttpRequest): Promise<HttpResponse> {
    return this.send("POST", request, request.body);
  }

  get(request: Omit<HttpRequest, "body">): Promise<HttpResponse> {
    return this.send("GET", request);
  }

  private async send(
    method: "GET" | "POST",
    { url, headers, signal, work, env }: Omit<HttpRequest, "body">,
    body?: string,
  ): Promise<HttpResponse> {
    const options = {
      method,
      headers: {
        "content-type": method === "POST" ? "application/json" : undefined,
        accept: "application/json",
        "accept-encoding": ACCEPTED_ENCODINGS,
        "user-agent": "aifx",
        ...headers,
      },
      body,
      signal,
      // undici's own five-minute limits are off: the call's deadline is the only one.
      timeoutMs: 0,
    };
    const response = await this.connections.request(url, options, () => proxyFor(url, env));
    const status = response.statusCode;
    const rules: BodyRules = {
      maxBytes: MAX_PROVIDER_REPLY_BYTES,
      refuse: (_reason, message) => new AIError("ProtocolError", message, { status }),
    };
    return {
      status,
      headers: response.headers,
      chunks: bodyChunks(response, rules, work),
      ready: readyBody(response, rules),
      close: () => response.body.destroy(),
    };
  }

  close(): Promise<void> {
    return this.connections.close();
  }
}

const LOOPBACK =
  /^((.+\.)?localhost\.?|127(\.\d+){3}|0\.0\.0\.0|\[::1?\]|\[::ffff:7f[\da-f]{2}:[\da-f]+\])$/;

export function isLoopback(hostname: string): boolean {
  return LOOPBACK.test(hostname);
}

/** The proxy that the usual variables choose for a URL. A model on this machine never has one. */
export function proxyFor(url: URL, env: Environment): string | undefined {
  const read = (name: string): string | undefined =>
    readVariable(env, name.toLowerCase()) ?? readVariable(env, name);
  if (isLoopback(url.hostname) || isExempt(url, read("NO_PROXY") ?? "")) return undefined;

  const names = [...(url.protocol === "https:" ? ["HTTPS_PROXY"] : []), "HTTP_PROXY"];
  const name = names.find((each) => read(each) !== undefined);
  if (name === undefined) return undefined;
  const value = read(name)!;
  const address = value.includes("://") ? value : `http://${value}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return address;
  // The value is not shown, since it may hold a password.
  throw new AIError("ProtocolError", `the variable ${name} is not an http or https URL`);
}

/** An entry is `*`, or a host with its subdomains, on any port unless it names one. */
function isExempt({ hostname, port, protocol }: URL, list: string): boolean {
  const withPort = `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`;
  const entries = list
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  return entries.some((entry) => {
    const suffix = `.${entry.replace(/^\*?\./, "")}`;
    return entry === "*" || [hostname, withPort].some((host) => `.${host}`.endsWith(suffix));
  });
}
