import { pipeline, type Readable, type Transform } from "node:stream";
import type { Dispatcher } from "undici";
import { MAX_PROVIDER_REPLY_BYTES, MEGABYTE } from "../../support/limits.js";
import { AIError } from "../errors/ai-error.js";

export interface HttpRequest {
  readonly url: URL;
  /** Named in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
  readonly signal: AbortSignal;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Decompressed, and bounded by the reply limit. Leaving the loop early closes the socket. */
  readonly chunks: AsyncIterable<Buffer>;
}

const DEFAULT_HEADERS = {
  "content-type": "application/json",
  accept: "application/json",
  "accept-encoding": "gzip, br",
  "user-agent": "aifx",
};

/** The kept-alive connections of one client. It follows no redirect, so credentials stay put. */
export class Transport {
  private agent: Promise<Dispatcher> | undefined;

  async post({ url, headers, body, signal }: HttpRequest): Promise<HttpResponse> {
    // undici's own five-minute limits are off: the call's deadline is the only one.
    this.agent ??= import("undici").then(
      ({ Agent }) => new Agent({ headersTimeout: 0, bodyTimeout: 0 }),
    );
    const agent = await this.agent;
    const response = await agent.request({
      method: "POST",
      origin: url.origin,
      path: url.pathname + url.search,
      headers: { ...DEFAULT_HEADERS, ...headers },
      body,
      signal,
    });
    return { status: response.statusCode, headers: response.headers, chunks: bodyOf(response) };
  }

  async close(): Promise<void> {
    const agent = this.agent;
    this.agent = undefined;
    await (await agent)?.destroy();
  }
}

export async function readBytes({ chunks }: HttpResponse): Promise<Buffer> {
  const all: Buffer[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return all.length === 1 ? all[0]! : Buffer.concat(all);
}

async function* bodyOf(response: Dispatcher.ResponseData): AsyncGenerator<Buffer> {
  const { body, statusCode: status } = response;
  const encoding = String(response.headers["content-encoding"] ?? "identity").toLowerCase();
  // Errors surface in the loop below; one that comes before or after it must not end the process.
  const ignore = (): void => {};
  body.on("error", ignore);
  try {
    const source: Readable =
      encoding === "identity" ? body : pipeline(body, await decompressor(encoding, status), ignore);
    let size = 0;
    for await (const chunk of source as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > MAX_PROVIDER_REPLY_BYTES) {
        const limit = `${MAX_PROVIDER_REPLY_BYTES / MEGABYTE} MB`;
        throw new AIError("ProtocolError", `the reply is over the limit of ${limit}`, { status });
      }
      yield chunk;
    }
  } finally {
    body.destroy();
  }
}

async function decompressor(encoding: string, status: number): Promise<Transform> {
  const zlib = await import("node:zlib");
  if (encoding === "br") return zlib.createBrotliDecompress();
  if (["gzip", "x-gzip", "deflate"].includes(encoding)) return zlib.createUnzip();
  const message = `the reply has an unknown content encoding, ${JSON.stringify(encoding)}`;
  throw new AIError("ProtocolError", message, { status });
}
