import { isObject, parseJson, readJson, SMALL_JSON_LENGTH } from "../../../data/json/read.js";
import type { JsonObject } from "../../../data/json/read.js";
import { unframedWeight } from "../../../data/json/weight.js";
import { writeJson } from "../../../data/json/write.js";
import { decodedWeight, Received } from "../../../support/system/response-body.js";
import type { Work } from "../../../support/work.js";
import type { StreamingConfig } from "../../model/config.js";
import { AIError } from "../../model/error.js";
import type { Reply, StreamChunk } from "../../model/reply.js";
import { errorIn } from "../../transport/causes.js";
import { excerptOf, MAX_FAILURE_BYTES } from "../../transport/classify.js";
import { framerFor, linesOf, type Framer, type StreamFrame } from "../../transport/framing.js";
import type { StreamCodec, StreamReader } from "../protocol/codec.js";
import { plainReply } from "../protocol/decoding.js";
import { Kept } from "./kept.js";
import {
  decodingFailure,
  errorFirst,
  failureIn,
  joinedText,
  readReply,
  requireFewItems,
  selectorOf,
  type Exchange,
  type Selector,
} from "./read-reply.js";

type Deliver = (chunks: readonly StreamChunk[]) => Promise<void>;

const USUAL_SENTINEL = "[DONE]";
const HEARTBEAT = /^(ping|pong|keep-?alive|heartbeat)$/i;
/** A body read to its end leaves a socket that can be used again, which is worth this wait. */
const LINGER_MS = 250;
/** How many chunks are delivered together. */
const MAX_BATCH = 256;

/** Reads a successful response as a stream, or as a plain body if that is what it turns out to be. */
export async function readStream(
  exchange: Exchange,
  codec: StreamCodec,
  deliver: Deliver = () => Promise.resolve(),
): Promise<Reply> {
  const { context, response } = exchange;
  const type = String(response.headers["content-type"]);
  const framer = framerFor(/ndjson|jsonl/i.test(type) ? "ndjson" : codec.framing);
  const own = codec.reader(context);
  const reader = await withDeclaredPaths(own, context.provider.streaming);
  const selectError = await selectorOf(context.provider.errorPath);
  return new StreamReading(exchange, framer, own, reader, selectError, deliver).run();
}

/** A frame that ends the call. */
interface BadFrame {
  readonly data: string;
  readonly problem?: string;
  readonly thrown?: unknown;
}

class StreamReading {
  /** All the bytes so far, until an event shows that this is a stream. */
  private head: Received | undefined;
  /** Holds the text that is not yet part of any frame. */
  private readonly unframed: Work;
  private readonly kept: Kept;
  private isPlainBody = false;
  private sawSentinel = false;
  private bad: BadFrame | undefined;
  private lastData = "";
  private readonly decoder = new TextDecoder("utf-8", { fatal: true });
  private readonly sentinel: string;

  constructor(
    private readonly exchange: Exchange,
    private readonly framer: Framer,
    /** The protocol's reader, which `reader` may be wrapped around. */
    private readonly own: StreamReader,
    private readonly reader: StreamReader,
    private readonly selectError: Selector,
    private readonly deliver: Deliver,
  ) {
    const { work, context, usage } = exchange;
    this.head = new Received(work);
    this.unframed = work.part();
    this.kept = new Kept([own, usage], context, work.part());
    this.sentinel = exchange.context.provider.streaming?.doneSentinel ?? USUAL_SENTINEL;
  }

  async run(): Promise<Reply> {
    const { response, work } = this.exchange;
    const pieces = response.chunks[Symbol.asyncIterator]();
    while (!this.isOver) {
      const piece = await pieces.next();
      if (piece.done) break;
      this.head?.add(piece.value);
      await work.giveWay();
      if (!this.isPlainBody) await this.feed(this.decode(piece.value));
      if (this.bad) throw await this.failure(this.bad);
    }
    if (this.isOver) await this.drain(pieces);
    else if (!this.isPlainBody) await this.take(this.framer.end());
    this.unframed.end();
    return this.conclude();
  }

  private get isOver(): boolean {
    return this.sawSentinel || this.reader.hasEnded === true;
  }

  private decode(bytes: Buffer): string {
    try {
      return this.decoder.decode(bytes, { stream: true });
    } catch {
      const { status } = this.exchange.response;
      throw new AIError("ProtocolError", "the stream is not UTF-8", { status });
    }
  }

  private async feed(text: string): Promise<void> {
    const { unframed } = this;
    const frames = this.framer.feed(text);
    if (frames.length === 0) return unframed.hold(unframedWeight(text));
    await this.take(frames);
    unframed.release(unframed.heldBytes);
  }

  /** Waits as seldom as it can, since most events are a few letters of text. */
  private async take(frames: Iterable<StreamFrame>): Promise<void> {
    const {
      kept,
      exchange: { work },
    } = this;
    const batch: StreamChunk[] = [];
    for (const { data: padded, event } of frames) {
      if (this.isOver || this.bad || this.isPlainBody) break;
      const data = padded.trim();
      const isSentinel = data === this.sentinel || data === USUAL_SENTINEL;
      if (data === "" || isSentinel) {
        this.sawSentinel = isSentinel || event === this.sentinel;
        continue;
      }
      const parsing = data.length > SMALL_JSON_LENGTH ? work.part() : undefined;
      const json = parsing ? await work.drive(readJson(data, parsing)) : parseJson(data);
      if (json === undefined && data.includes("\n")) {
        parsing?.end();
        await this.deliver(batch.splice(0));
        await this.take(linesOf({ data, event }));
        continue;
      }
      if (parsing) requireFewItems(json);
      const chunks = this.read({ data, event }, json);
      parsing?.end();
      for (const chunk of chunks) batch.push(chunk);
      kept.note(data, chunks);
      if (kept.isMeasurementDue) await kept.measure();
      if (batch.length >= MAX_BATCH) await this.deliver(batch.splice(0));
      const turn = work.giveWay();
      if (turn) await turn;
    }
    await this.deliver(batch);
  }

  private read({ data, event }: StreamFrame, json: unknown): readonly StreamChunk[] {
    this.sawSentinel = event === this.sentinel;
    if (isObject(json)) this.exchange.usage.readEvent(json);
    if (event === "error") {
      const isDeclared = errorIn(json) !== undefined;
      const error = json === undefined || json === null ? writeJson(data) : data;
      this.bad = { data: isDeclared ? errorFirst(data, json) : `{"error":${error}}` };
    } else if (!isObject(json)) {
      if (this.sawSentinel || HEARTBEAT.test(event ?? data)) return [];
      if (this.head && !this.isLabelledStream) this.isPlainBody = true;
      else this.bad = { data, problem: "an event of the stream is not a JSON object" };
    } else if (data.includes("error") && errorIn(json) !== undefined) {
      this.bad = { data: errorFirst(data, json) };
    } else {
      this.head?.drop();
      this.head = undefined;
      this.lastData = data;
      try {
        const chunks = this.reader.read(json);
        const mayBeError = chunks.length === 0 && !this.reader.hasEnded;
        if (mayBeError && joinedText(this.selectError(json))) this.bad = { data };
        return chunks;
      } catch (thrown) {
        this.bad = { data, thrown };
      }
    }
    return [];
  }

  private get isLabelledStream(): boolean {
    return /event-stream|ndjson|jsonl/i.test(
      String(this.exchange.response.headers["content-type"]),
    );
  }

  /** The reply is whole by now, so nothing that happens to the connection can fail the call. */
  private async drain(pieces: AsyncIterator<Buffer>): Promise<void> {
    const timer = setTimeout(this.exchange.response.close, LINGER_MS);
    try {
      while (!(await pieces.next()).done);
    } catch {
      return;
    } finally {
      clearTimeout(timer);
    }
  }

  private async conclude(): Promise<Reply> {
    const { bad, exchange } = this;
    // Only the unterminated last frame is left to be bad, and one that is no JSON was cut.
    if (bad) throw bad.problem ? this.cutShort(bad.data) : await this.failure(bad);
    if (this.head) {
      const bytes = this.head.take();
      const start = bytes.toString("utf8", 0, MAX_FAILURE_BYTES);
      if (this.sawSentinel) throw await failureIn(start, exchange, "the stream holds no reply");
      const beginsAsStream = /^\s*(d(a(ta?)?)?$|data:|event|id:|:)/.test(start);
      const mayBeCutJson = this.isLabelledStream && /^\s*(\{|$)/.test(start);
      if (beginsAsStream || (mayBeCutJson && !(await this.isJson(bytes))))
        throw this.cutShort(start);
      return readReply(bytes, exchange);
    }
    const { work } = exchange;
    if (this.own.parseTexts) await work.drive(this.own.parseTexts(work));
    let reply: Reply | undefined;
    try {
      reply = this.reader.end(this.sawSentinel);
    } catch (thrown) {
      throw await this.failure({ data: this.lastData, thrown });
    }
    if (!reply) throw this.cutShort(this.lastData);
    return reply;
  }

  private async isJson(bytes: Buffer): Promise<boolean> {
    const parsing = this.exchange.work.part();
    parsing.hold(decodedWeight(bytes));
    const json = await this.exchange.work.drive(readJson(bytes.toString(), parsing));
    parsing.end();
    return json !== undefined;
  }

  private failure({ data, problem, thrown }: BadFrame): Promise<AIError> {
    if (thrown === undefined) return failureIn(data, this.exchange, problem);
    return decodingFailure(thrown, data, this.exchange);
  }

  private cutShort(lastSeen: string): AIError {
    const { context, response, hide } = this.exchange;
    const message = `the stream of ${context.provider.name} was cut short`;
    return new AIError("ConnectionFailed", message, {
      status: response.status,
      raw: excerptOf(lastSeen, hide),
    });
  }
}

/**
 * Takes text and reasoning from where a manifest says they are. The shape's own reader still hears
 * every event, for the tool calls, the usage and the end.
 */
async function withDeclaredPaths(
  reader: StreamReader,
  { deltaPath, reasoningPath, doneSentinel }: StreamingConfig = {},
): Promise<StreamReader> {
  if (deltaPath === undefined && reasoningPath === undefined) return reader;
  const selectText = await selectorOf(deltaPath);
  const selectReasoning = await selectorOf(reasoningPath);
  const said = { content: "", thinking: "" };
  let isOwnShape = false;
  let last: JsonObject = {};

  const chunksIn = (
    type: keyof typeof said,
    found: unknown[],
    own: readonly StreamChunk[],
  ): StreamChunk[] => {
    const text =
      joinedText(found) ?? own.map((each) => (each.type === type ? each.text : "")).join("");
    said[type] += text;
    return text === "" ? [] : [{ type, text }];
  };

  return {
    get hasEnded() {
      return reader.hasEnded;
    },
    read(event) {
      const own = reader.read(event);
      isOwnShape ||= own.length > 0;
      last = event;
      return [
        ...chunksIn("thinking", selectReasoning(event), own),
        ...chunksIn("content", selectText(event), own),
      ];
    },
    end(sawSentinel) {
      // Events of an unknown form and no sentinel leave only the body's end to go by.
      const endsWithBody = !isOwnShape && doneSentinel === undefined && said.content !== "";
      const isWhole = sawSentinel || endsWithBody;
      const reply = reader.end(sawSentinel) ?? (isWhole ? plainReply(last, "") : undefined);
      return reply && withReasoning({ ...reply, text: said.content || reply.text }, said.thinking);
    },
  };
}

function withReasoning(reply: Reply, text: string): Reply {
  if (text === "" || reply.parts.some(({ type }) => type === "reasoning")) return reply;
  return { ...reply, parts: [{ type: "reasoning", text }, ...reply.parts] };
}
