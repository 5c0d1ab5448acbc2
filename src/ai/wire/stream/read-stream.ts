import { isObject, parseJson } from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import { AIError } from "../../errors/ai-error.js";
import { errorIn } from "../../errors/evidence.js";
import type { Reply, StreamChunk } from "../../reply.js";
import type { StreamCodec, StreamReader } from "../codec.js";
import { selectorOf, textIn, type Selector } from "../json-path.js";
import { decodingFailure, failureIn, readReply, type Exchange } from "../read-reply.js";
import { withDeclaredPaths } from "./declared-paths.js";
import { framerFor, type Frame, type Framer } from "./framing.js";

type Deliver = (chunks: readonly StreamChunk[]) => Promise<void>;

const USUAL_SENTINEL = "[DONE]";
const HEARTBEAT = /^(ping|pong|keep-?alive|heartbeat)$/i;
/** A body read to its end leaves a socket that can be used again, which is worth this wait. */
const LINGER_MS = 250;

/** Reads a successful response as a stream, or as a plain body if that is what it turns out to be. */
export async function readStream(
  exchange: Exchange,
  codec: StreamCodec,
  deliver: Deliver = () => Promise.resolve(),
): Promise<Reply> {
  const { context, response } = exchange;
  const type = String(response.headers["content-type"]);
  const framer = framerFor(/ndjson|jsonl/i.test(type) ? "ndjson" : codec.framing);
  const reader = await withDeclaredPaths(codec.reader(context), context.provider.streaming);
  const selectError = await selectorOf(context.provider.errorPath);
  return new StreamReading(exchange, framer, reader, selectError).run(deliver);
}

/** A frame that ends the call. It is classified outside the loop, which stays synchronous. */
interface BadFrame {
  readonly data: string;
  readonly problem?: string;
  readonly thrown?: unknown;
}

class StreamReading {
  /** All the bytes so far, until an event shows that this is a stream. */
  private head: Buffer[] | undefined = [];
  private isPlainBody = false;
  private sawSentinel = false;
  private bad: BadFrame | undefined;
  private lastData = "";
  private readonly decoder = new TextDecoder("utf-8", { fatal: true });
  private readonly sentinel: string;

  constructor(
    private readonly exchange: Exchange,
    private readonly framer: Framer,
    private readonly reader: StreamReader,
    private readonly selectError: Selector,
  ) {
    this.sentinel = exchange.context.provider.streaming?.doneSentinel ?? USUAL_SENTINEL;
  }

  async run(deliver: Deliver): Promise<Reply> {
    const pieces = this.exchange.response.chunks[Symbol.asyncIterator]();
    while (!this.isOver) {
      const piece = await pieces.next();
      if (piece.done) break;
      this.head?.push(piece.value);
      if (this.isPlainBody) continue;
      await deliver(this.take(this.framer.feed(this.decode(piece.value))));
      if (this.bad) throw await this.failure(this.bad);
    }
    if (this.isOver) await this.drain(pieces);
    else if (!this.isPlainBody) await deliver(this.take(this.framer.end()));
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

  private take(frames: readonly Frame[]): StreamChunk[] {
    const chunks: StreamChunk[] = [];
    for (const frame of frames) {
      if (this.isOver || this.bad || this.isPlainBody) break;
      for (const chunk of this.read(frame)) chunks.push(chunk);
    }
    return chunks;
  }

  private read({ data: padded, event }: Frame): readonly StreamChunk[] {
    const data = padded.trim();
    this.sawSentinel = data === this.sentinel || data === USUAL_SENTINEL || event === this.sentinel;
    if (data === "" || data === this.sentinel || data === USUAL_SENTINEL) return [];
    const json = parseJson(data);
    if (isObject(json)) this.exchange.usage.readEvent(json);
    if (event === "error") {
      const isDeclared = errorIn(json) !== undefined;
      this.bad = { data: isDeclared ? data : writeJson({ error: json ?? data }) };
    } else if (!isObject(json)) {
      if (this.sawSentinel || HEARTBEAT.test(event ?? data)) return [];
      if (this.head && !this.isLabelledStream) this.isPlainBody = true;
      else this.bad = { data, problem: "an event of the stream is not a JSON object" };
    } else if (data.includes("error") && errorIn(json) !== undefined) {
      this.bad = { data };
    } else {
      this.head = undefined;
      this.lastData = data;
      try {
        const chunks = this.reader.read(json);
        const mayBeError = chunks.length === 0 && !this.reader.hasEnded;
        if (mayBeError && textIn(this.selectError(json))) this.bad = { data };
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
      const bytes = Buffer.concat(this.head);
      const body = bytes.toString();
      if (this.sawSentinel) throw await failureIn(body, exchange, "the stream holds no reply");
      const beginsAsStream = /^\s*(d(a(ta?)?)?$|data:|event|id:|:)/.test(body);
      const isCutJson = /^\s*(\{|$)/.test(body) && parseJson(body) === undefined;
      if (beginsAsStream || (isCutJson && this.isLabelledStream)) throw this.cutShort(body);
      return readReply(bytes, exchange);
    }
    let reply: Reply | undefined;
    try {
      reply = this.reader.end(this.sawSentinel);
    } catch (thrown) {
      throw await this.failure({ data: this.lastData, thrown });
    }
    if (!reply) throw this.cutShort(this.lastData);
    return reply;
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
      raw: hide(lastSeen),
    });
  }
}
