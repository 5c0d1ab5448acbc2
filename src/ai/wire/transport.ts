import { MAX_PROVIDER_REPLY_BYTES } from "../../support/limits.js";
import type { StopSignal } from "../../support/stop-signal.js";
import type { Work } from "../../support/work.js";
import { Connections } from "../../support/system/connections.js";
import {
  ACCEPTED_ENCODINGS,
  bodyChunks,
  readyBody,
  type BodyRules,
} from "../../support/system/response-body.js";
import type { Environment } from "../config.js";
import { AIError } from "../errors/ai-error.js";
import { proxyFor } from "./proxy.js";

export interface HttpRequest {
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
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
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
