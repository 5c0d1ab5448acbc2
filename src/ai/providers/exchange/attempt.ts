import { asText } from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import type { Hider } from "../../../data/secrets/hider.js";
import { Fault } from "../../../support/fault.js";
import type { Warn } from "../../../support/host-callbacks.js";
import { withFields } from "../../../support/with-fields.js";
import type { Work } from "../../../support/work.js";
import type { SendContext } from "../../model/backend.js";
import type { Environment } from "../../model/config.js";
import { AIError, amend } from "../../model/error.js";
import type { Reply } from "../../model/reply.js";
import { classifyError } from "../../transport/classify.js";
import { displayEndpoint, type Credentials } from "../../transport/credentials.js";
import type { HttpResponse, Transport } from "../../transport/http.js";
import type { CodecContext } from "../protocol/codec.js";
import { Delivery, keyFilter } from "./delivery.js";
import type { ExchangePlan } from "./plan.js";
import { bodyOf, readReply, UsageReader } from "./read-reply.js";
import { readStream } from "./read-stream.js";

interface Channel {
  readonly transport: Transport;
  readonly credentials: Credentials;
  readonly env: Environment;
}

/** Sends one request and reads its reply. Nothing that it gives, delivers or throws holds a key. */
export async function sendAttempt(
  plan: ExchangePlan,
  { transport, credentials, env }: Channel,
  context: CodecContext,
  { signal, onChunk, onResponse, onUsage, work }: SendContext,
): Promise<Reply> {
  const { provider, model, streams, warn } = context;
  const { inFailure: hideAll, inAnswer: keys } = credentials.secrets;
  const { wire, stream, decode, responsePath } = plan;
  const filters = onChunk && !keys.isEmpty ? [...plan.filters, keyFilter(keys)] : plan.filters;
  const delivery = onChunk && new Delivery(onChunk, filters, signal, plan.untangle);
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
      work,
      env,
    });
    const { status, headers } = response;
    onResponse?.(status, headers);
    const usage = new UsageReader(plan.usage, plan.otherUsage, onUsage);
    const exchange = { work, decode, responsePath, response, context, usage, hide: hideAll };
    // Some servers stream whether or not they are asked to.
    const isStream = streams || /event-stream|ndjson|jsonl/i.test(String(headers["content-type"]));
    const read =
      stream && isStream && status < 300
        ? await readStream(exchange, stream, delivery?.deliver)
        : await readReply(response.ready ?? (await bodyOf(exchange)), exchange);
    usage.end();
    const requestId = asText(headers["x-request-id"] ?? headers["request-id"]) ?? read.requestId;
    reply = await withoutKeys(withFields(read, { requestId }), keys, work, warn);
    if (plan.finish) reply = await work.drive(plan.finish(reply));
  } catch (thrown) {
    if (thrown instanceof Fault) throw thrown;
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
async function withoutKeys(reply: Reply, keys: Hider, work: Work, warn: Warn): Promise<Reply> {
  if (keys.isEmpty) return reply;
  const { embeddings, ...worded } = reply;
  const hidden = await work.drive(keys.pausing(worded));
  if (hidden === worded) return reply;
  warn("the reply quoted the provider's key, which has been hidden");
  return { ...hidden, embeddings };
}
