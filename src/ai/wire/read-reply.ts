import { isUtf8 } from "node:buffer";
import { parseJson, readJson, SMALL_JSON_LENGTH } from "../../data/json/read.js";
import { parseJsonStart } from "../../data/json/start.js";
import { stringWeight } from "../../data/json/weight.js";
import { writeJson } from "../../data/json/write.js";
import type { Hide } from "../../data/secrets/hider.js";
import { describeThrown, Fault, isStackOverflow } from "../../support/fault.js";
import type { Work } from "../../support/work.js";
import { decodedWeight, receive } from "../../support/system/response-body.js";
import { AIError, amend } from "../errors/ai-error.js";
import { classifyReply } from "../errors/classify-http.js";
import { classifyError } from "../errors/classify-thrown.js";
import { errorIn } from "../errors/evidence.js";
import { excerptOf, isTooLong, MAX_FAILURE_BYTES, MAX_FAILURE_LENGTH } from "../errors/excerpt.js";
import type { Reply } from "../reply.js";
import type { CodecContext } from "./codec.js";
import { plainReply } from "./completion.js";
import { displayEndpoint } from "./credentials.js";
import { selectorOf, textIn } from "./json-path.js";
import { requireFewItems } from "./reply-size.js";
import type { HttpResponse } from "./transport.js";
import type { UsageReader } from "./usage-reader.js";

/** A response, and what is needed to make sense of it. */
export interface Exchange {
  readonly response: HttpResponse;
  readonly context: CodecContext;
  readonly decode: (body: unknown, context: CodecContext) => Reply | undefined;
  /** Where the manifest says that the text is. */
  readonly responsePath?: string;
  /** Hears each body or event before it is judged, as a failure may be billed too. */
  readonly usage: UsageReader;
  readonly hide: Hide;
  readonly work: Work;
}

/** The whole body, or the start of a failure's. If that can't be unpacked, its status still gives the cause. */
export async function bodyOf(exchange: Exchange): Promise<Buffer> {
  const { status, chunks } = exchange.response;
  try {
    return await receive(chunks, exchange.work, status >= 300 ? MAX_FAILURE_BYTES : Infinity);
  } catch (thrown) {
    if (thrown instanceof Fault) throw thrown;
    const { code, message } = classifyError(thrown);
    if (status < 400 || code !== "ProtocolError") throw thrown;
    throw await failureIn("", exchange, `a body that could not be read (${message})`);
  }
}

/** Reads a whole body as a reply, or throws the `AIError` that it amounts to. */
export async function readReply(bytes: Buffer, exchange: Exchange): Promise<Reply> {
  const { response, context, responsePath, hide, work } = exchange;
  const { status, headers } = response;
  const { name: provider, requestShape } = context.provider;
  const reading = work.part();
  reading.hold(decodedWeight(bytes));
  const body = bytes.toString().replace(/^\uFEFF/, "");
  await work.giveWay();
  const json = await work.drive(readJson(body, reading));
  if (body.length > SMALL_JSON_LENGTH) {
    requireFewItems(json);
    await work.giveWay();
  }
  exchange.usage.readBody(json);
  const failure = (problem?: string): Promise<AIError> => failureIn(body, exchange, problem);

  if (status >= 300 && status < 400) {
    const target = displayEndpoint(String(headers.location ?? "nowhere"));
    throw await failure(`a redirect to ${target}, which is not followed; correct the endpoint`);
  }
  if (errorIn(json) !== undefined) throw await failureIn(errorFirst(body, json), exchange);
  if (status >= 400) throw await failure();
  if (json === undefined && wasCutShort(response, body)) {
    const message = `the reply of ${provider} was cut short`;
    throw new AIError("ConnectionFailed", message, { status, raw: excerptOf(body, hide) });
  }
  if (json === undefined) throw await failure(`the reply is ${body ? "not JSON" : "empty"}`);
  if (!isUtf8(bytes)) throw await failure("the reply is not UTF-8");

  let reply: Reply | undefined;
  try {
    reply = exchange.decode(json, context);
  } catch (error) {
    throw await decodingFailure(error, body, exchange);
  }
  if (responsePath !== undefined) {
    reply = withTextAt((await selectorOf(responsePath))(json), reply, json);
    if (!reply) throw await failure(`the reply has no text at response_path ${responsePath}`);
  }
  if (!reply) throw await failure(`the body is not a reply of the shape ${requestShape}`);
  reading.end();
  // What is left is text from the body, or vectors, which take far less than their JSON did.
  const numbers = reply.embeddings?.reduce((sum, vector) => sum + vector.length, 0);
  work.hold(numbers ? Float64Array.BYTES_PER_ELEMENT * numbers : stringWeight(body.length));
  return reply;
}

/** Classifies a body, or one event of a stream. `problem` is for one that declares no error. */
export async function failureIn(
  body: string,
  { response: { status, headers }, context, hide, work }: Exchange,
  problem?: string,
): Promise<AIError> {
  const { name: provider, errorPath } = context.provider;
  const selectMessage = await selectorOf(errorPath);
  await work.giveWay();
  const message = isTooLong(body) ? undefined : textIn(selectMessage(parseJson(body)));
  return classifyReply({ provider, status, headers, body }, { hide, message, problem });
}

/** A long failure is judged by its start, so an error that comes later is put before it. */
export function errorFirst(body: string, json: unknown): string {
  if (!isTooLong(body) || errorIn(parseJsonStart(body.slice(0, MAX_FAILURE_LENGTH)))) return body;
  try {
    return `${writeJson({ error: errorIn(json) })}\n${body.slice(0, MAX_FAILURE_LENGTH)}`;
  } catch {
    return body; // It is nested too deeply to be written.
  }
}

/** What a codec threw, with the text that it was reading. */
export async function decodingFailure(
  thrown: unknown,
  body: string,
  exchange: Exchange,
): Promise<AIError> {
  const { response, hide } = exchange;
  if (thrown instanceof AIError)
    return amend(thrown, { status: response.status, raw: excerptOf(body, hide) });
  const reason = isStackOverflow(thrown)
    ? "its JSON passes the nesting limit"
    : describeThrown(thrown);
  return failureIn(body, exchange, `the reply could not be read (${reason})`);
}

/** A turn of tool calls, a refusal and a list of blocks have no string at the path, rightly. */
function withTextAt(found: unknown[], reply: Reply | undefined, json: unknown): Reply | undefined {
  const text = textIn(found);
  if (reply?.finishReason === "content_filter" && !text) return reply;
  if (text !== undefined) return { ...(reply ?? plainReply(json, text)), text };
  return reply?.text === "" || found.some(Array.isArray) ? reply : undefined;
}

/** Without a length or chunks, a dropped connection looks like the end of the body. */
function wasCutShort({ status, headers }: HttpResponse, body: string): boolean {
  const isFramed = status === 204 || "content-length" in headers || "transfer-encoding" in headers;
  return !isFramed && /^\s*([[{]|$)/.test(body);
}
