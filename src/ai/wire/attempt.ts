import { asText } from "../../data/json/read.js";
import { writeJson } from "../../data/json/write.js";
import type { SendContext } from "../backend.js";
import type { Environment } from "../config.js";
import { AIError, amend } from "../errors/ai-error.js";
import { classifyError } from "../errors/classify-thrown.js";
import type { Hide } from "../errors/secrets.js";
import type { Reply } from "../reply.js";
import type { CodecContext } from "./codec.js";
import { displayEndpoint, type Credentials } from "./credentials.js";
import type { Plan } from "./plan.js";
import { bodyOf, readReply } from "./read-reply.js";
import { Delivery } from "./stream/delivery.js";
import { KeyFilter } from "./stream/key-filter.js";
import { readStream } from "./stream/read-stream.js";
import type { HttpResponse, Transport } from "./transport.js";
import { UsageReader } from "./usage-reader.js";

export interface Route {
  readonly transport: Transport;
  readonly credentials: Credentials;
  readonly env: Environment;
}

/** Sends one request and reads its reply. Nothing that it gives, delivers or throws holds a key. */
export async function attempt(
  plan: Plan,
  { transport, credentials, env }: Route,
  context: CodecContext,
  { signal, onChunk, onResponse, onUsage }: SendContext,
): Promise<Reply> {
  const { provider, model, streams, warn } = context;
  const { hideAll, hideKeys, distinctKeys } = credentials;
  const { wire, stream, decode, responsePath } = plan;
  const keyFilter =
    onChunk && distinctKeys.length > 0 ? [new KeyFilter(distinctKeys, hideKeys)] : [];
  const delivery =
    onChunk && new Delivery(onChunk, [...plan.filters, ...keyFilter], signal, plan.untangle);
  const url = credentials.url(model, wire, streams);
  const accept = streams && stream?.framing === "sse" && { accept: "text/event-stream" };

  let response: HttpResponse | undefined;
  let reply: Reply;
  try {
    response = await transport.post({
      url,
      headers: { ...accept, ...wire.headers, ...credentials.headers },
      body: typeof wire.body === "string" ? wire.body : writeJson(wire.body),
      signal,
      env,
    });
    const { status, headers } = response;
    onResponse?.(status, headers);
    const usage = new UsageReader(plan.usage, plan.otherUsage, onUsage);
    const exchange = { decode, responsePath, response, context, usage, hide: hideAll };
    // Some servers stream whether or not they are asked to.
    const isStream = streams || /event-stream|ndjson|jsonl/i.test(String(headers["content-type"]));
    const read =
      stream && isStream && status < 300
        ? await readStream(exchange, stream, delivery?.deliver)
        : await readReply(response.ready ?? (await bodyOf(exchange)), exchange);
    usage.end();
    const requestId = asText(headers["x-request-id"] ?? headers["request-id"]) ?? read.requestId;
    reply = plan.finish(withoutKeys({ ...read, requestId }, hideKeys, warn));
  } catch (thrown) {
    const error = classifyError(thrown);
    const endpoint = wire.embeds
      ? hideAll(url.origin + url.pathname)
      : displayEndpoint(provider.endpoint);
    const place = `the call to ${provider.name} at ${endpoint} failed: `;
    // The address for embeddings is worked out, so it may not be the one that the user meant.
    const isMisplaced = wire.embeds && error.code === "ProtocolError" && response?.status === 404;
    const namesPlace = isMisplaced || !(thrown instanceof AIError);
    throw amend(error, { message: (namesPlace ? place : "") + hideAll(error.message) });
  } finally {
    response?.close();
  }
  if (delivery) await delivery.finish(reply);
  return reply;
}

/** A key that a server echoes in a good reply would reach the script, and so any output. */
function withoutKeys(reply: Reply, hide: Hide, warn: (message: string) => void): Reply {
  if (!holdsKey(reply.embeddings ? { ...reply, embeddings: undefined } : reply, hide)) return reply;
  const { embeddings, ...worded } = reply;
  warn("the reply quoted the provider's key, which has been hidden");
  const hideString = (_key: string, value: unknown): unknown =>
    typeof value === "string" ? hide(value) : value;
  return { ...(JSON.parse(JSON.stringify(worded), hideString) as Reply), embeddings };
}

function holdsKey(data: unknown, hide: Hide): boolean {
  if (typeof data === "string") return hide(data) !== data;
  if (typeof data !== "object" || data === null) return false;
  return Object.values(data).some((member) => holdsKey(member, hide));
}
