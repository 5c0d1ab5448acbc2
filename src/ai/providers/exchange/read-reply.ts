import { isUtf8 } from "node:buffer";
import type { JsonValue } from "jsonpath-rfc9535";
import {
  asArray,
  asObject,
  isObject,
  parseJson,
  parseJsonStart,
  readJson,
  SMALL_JSON_LENGTH,
  type JsonObject,
} from "../../../data/json/read.js";
import { stringWeight } from "../../../data/json/weight.js";
import { writeJson } from "../../../data/json/write.js";
import type { Hide } from "../../../data/secrets/hider.js";
import { describeThrown, Fault, isStackOverflow } from "../../../support/fault.js";
import { decodedWeight, receive } from "../../../support/system/response-body.js";
import { withFields } from "../../../support/with-fields.js";
import type { Work } from "../../../support/work.js";
import { AIError, amend } from "../../model/error.js";
import { requireItemCount, type Reply, type UsageReport } from "../../model/reply.js";
import { errorIn } from "../../transport/causes.js";
import {
  classifyError,
  classifyReply,
  excerptOf,
  isTooLong,
  MAX_FAILURE_BYTES,
  MAX_FAILURE_LENGTH,
} from "../../transport/classify.js";
import { displayEndpoint } from "../../transport/credentials.js";
import type { HttpResponse } from "../../transport/http.js";
import type { CodecContext, Counts, UsageFormat } from "../protocol/codec.js";
import { plainReply } from "../protocol/decoding.js";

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
  const { name: provider, errorPath, causeOf } = context.provider;
  const selectMessage = await selectorOf(errorPath);
  await work.giveWay();
  const message = isTooLong(body) ? undefined : joinedText(selectMessage(parseJson(body)));
  return classifyReply({ provider, status, headers, body }, { hide, message, problem, causeOf });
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
  const text = joinedText(found);
  if (reply?.finishReason === "content_filter" && !text) return reply;
  if (text !== undefined) return { ...(reply ?? plainReply(json, text)), text };
  return reply?.text === "" || found.some(Array.isArray) ? reply : undefined;
}

/** Without a length or chunks, a dropped connection looks like the end of the body. */
function wasCutShort({ status, headers }: HttpResponse, body: string): boolean {
  const isFramed = status === 204 || "content-length" in headers || "transfer-encoding" in headers;
  return !isFramed && /^\s*([[{]|$)/.test(body);
}

// A codec works without a pause, and makes much of each entry in its protocol's lists, though an entry
// can be two bytes on the wire. So those are counted first. Other lists, such as a tool's arguments
// or a vector, are only passed on, and may be as long as memory allows.

/** The members, in any protocol, that are such lists or lead to them. */
const STRUCTURE = `choices candidates output data embeddings message delta response item
  content content_block parts thinking summary tools tool_calls executed_tools images
  reasoning_details functionCall partialArgs annotations citations search_results citationMetadata
  citationSources groundingMetadata groundingChunks urlContextMetadata urlMetadata
  usage iterations`.split(/\s+/);

/** Throws an `AIError`. */
export function requireFewItems(json: unknown): void {
  const pending = [json];
  let items = 0;
  while (pending.length > 0) {
    const part = pending.pop();
    if (Array.isArray(part)) {
      requireItemCount((items += part.length));
      for (const item of part) if (isObject(item)) pending.push(item);
    } else if (isObject(part)) {
      // Each step of the path in a streamed call may make an object.
      const steps = typeof part.jsonPath === "string" ? part.jsonPath.length / 2 : 0;
      requireItemCount((items += steps));
      for (const key of STRUCTURE) if (part[key]) pending.push(part[key]);
    }
  }
}

export type Selector = (json: unknown) => unknown[];

const STEP = /\.([A-Za-z_]\w*)|\[(0|[1-9]\d*)\]/g;
const PLAIN_START = new RegExp(`^\\$(?:${STEP.source})*(?=[.[]|$)`);
/** The library searches without a pause. Its cost for a value grows with the value's depth. */
const MAX_SEARCHED_VALUES = 50_000;
const LEVELS_PER_VALUE = 8;

/** A manifest's JSONPath as a function. Without a path, nothing is ever found. */
export async function selectorOf(path: string | undefined): Promise<Selector> {
  if (path === undefined) return () => [];
  if (path.replace(STEP, "") === "$") return plainSelector(path);
  const { query } = await import("jsonpath-rfc9535");
  // A filter may refer to the root again.
  const start = path.includes("$", 1) ? undefined : PLAIN_START.exec(path)?.[0];
  const selectSearched = plainSelector(start ?? "$");
  return (json) => {
    try {
      requireSearchable(selectSearched(json));
      return json === undefined ? [] : query(json as JsonValue, path);
    } catch (error) {
      const message = `the path ${path} could not be used: ${describeThrown(error)}`;
      throw new AIError("ProtocolError", message);
    }
  };
}

function requireSearchable(roots: readonly unknown[]): void {
  let cost = 0;
  for (let level = roots, depth = 0; level.length > 0; depth++) {
    level = level.flatMap((value): unknown[] => {
      const members = isObject(value) ? Object.values(value) : asArray(value);
      cost += members.length * (1 + depth / LEVELS_PER_VALUE);
      if (cost <= MAX_SEARCHED_VALUES) return members as unknown[];
      throw new RangeError(
        "the reply has too many values to search; begin the path with plain names",
      );
    });
  }
}

/** The library parses its path at every use, which is too slow for each event of a stream. */
function plainSelector(path: string): Selector {
  const steps = Array.from(path.matchAll(STEP), ([, name, index]) => name ?? Number(index));
  return (json) => {
    let value = json;
    for (const step of steps) {
      if (typeof step === "number") value = asArray(value)[step];
      else value = isObject(value) && Object.hasOwn(value, step) ? value[step] : undefined;
    }
    return value === undefined ? [] : [value];
  };
}

export function joinedText(found: readonly unknown[]): string | undefined {
  const isText = found.length > 0 && found.every((each) => typeof each === "string");
  return isText ? found.join("") : undefined;
}

/**
 * Gathers what a body or a stream says of its usage; `countTokens` decides how much is believed. A
 * stream's counts are running totals, so its output is known only from those that come last.
 */
export class UsageReader {
  private format: UsageFormat;
  private readonly all: Counts = {};
  /** The counts since the turn ended; until then, those of the latest event. */
  private closing: Counts | undefined;
  private hasEnded = false;
  private countedEvents = 0;

  /** `fallback` is for a provider whose replies may not be in its protocol's form. */
  constructor(
    private readonly own: UsageFormat,
    private readonly fallback: UsageFormat | undefined,
    private readonly onUsage: (report: UsageReport) => void,
  ) {
    this.format = own;
  }

  /** Some gateways give a stream's events as one list. */
  readBody(json: unknown): void {
    for (const event of Array.isArray(json) ? json : [json]) this.gather(asObject(event));
    this.end();
  }

  readEvent(event: JsonObject): void {
    if (this.gather(event)) this.report();
  }

  /** The reply is whole, whether or not an event said so. */
  end(): void {
    this.hasEnded = true;
    this.report();
  }

  /** Says whether the event had anything on usage. */
  private gather(event: JsonObject): boolean {
    const { own, fallback } = this;
    let found = this.format.countsIn(event);
    if (fallback && this.countedEvents === 0 && !hasTokens(this.format, found)) {
      const other = fallback.countsIn(event);
      if (hasTokens(fallback, other)) [this.format, found] = [fallback, other];
    }
    // Counts that came once may be those of the start, which were never brought up to date.
    const isUpToDate = this.countedEvents > 1 && own.addsNothing?.(event);
    if (!this.hasEnded && !isUpToDate) this.closing = undefined;
    this.hasEnded ||= own.endsTurn(event) || fallback?.endsTurn(event) === true;
    if (!found) return false;
    this.hasEnded ||= errorIn(event) !== undefined;
    if (hasTokens(this.format, found)) this.countedEvents++;
    update(this.all, found);
    update((this.closing ??= {}), found);
    return true;
  }

  private report(): void {
    const all = reportOf(this.format, this.all);
    const last = reportOf(this.format, this.hasEnded ? this.closing : undefined);
    // Earlier events may have parts of the output, such as thinking, that the last leaves out.
    const outputTokens = last.outputTokens ? all.outputTokens : last.outputTokens;
    this.onUsage(
      withFields(all, { outputTokens, totalTokens: last.totalTokens, costUsd: last.costUsd }),
    );
  }
}

function reportOf(format: UsageFormat, counts: Counts = {}): UsageReport {
  return format.sum?.(counts) ?? counts;
}

function hasTokens(format: UsageFormat, counts: Counts | undefined): boolean {
  const { inputTokens, outputTokens } = reportOf(format, counts);
  return (inputTokens ?? outputTokens) !== undefined;
}

/** Servers write null or 0 for a count that they gave in an earlier event. */
function update(counts: Counts, later: Counts): void {
  for (const [name, count] of Object.entries(later)) {
    if (count === 0) counts[name] ??= count;
    else if (count !== undefined) counts[name] = count;
  }
}
