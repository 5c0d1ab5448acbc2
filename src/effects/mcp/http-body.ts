/** Turns the body of a server's response into one that the SDK can safely be left to read. */
import { createParser, type EventSourceMessage } from "eventsource-parser";
import { MAX_FAILURE_BYTES } from "../../ai/index.js";
import { unframedWeight } from "../../data/json/weight.js";
import type { Work } from "../../support/work.js";
import { decodedWeight, Received } from "../../support/system/response-body.js";
import { McpFailure } from "./failure.js";
import type { Inbox } from "./inbox.js";
import { MAX_MESSAGE_BYTES, TOO_LARGE, type OnLost } from "./link.js";

/** The SDK fails the request, and quotes this. */
const NOT_A_MESSAGE = "no JSON-RPC";

/** Takes a body piece by piece, and gives the text to pass on. */
interface BodyReader {
  /** The rest of the body is of no use. */
  readonly hasEnough?: boolean;
  push(chunk: Buffer): Promise<string> | void;
  end(): Promise<string> | string;
}

export interface RawBody {
  readonly ok: boolean;
  readonly type: string;
  readonly stream: ReadableStream<Uint8Array>;
}

export function relayedBody(
  { ok, type, stream }: RawBody,
  inbox: Inbox,
  onLost: OnLost,
): ReadableStream<Uint8Array> {
  const work = inbox.work.part();
  const readerFor = !ok ? failureReader : /event-stream/i.test(type) ? eventReader : jsonReader;
  const reader = readerFor(work, inbox);
  let size = 0;

  type Output = TransformStreamDefaultController<Uint8Array>;
  const relay = async (output: Output, read: () => Promise<string | void>): Promise<void> => {
    let text: string | void;
    try {
      await inbox.work.giveWay();
      text = await read();
    } catch (error) {
      onLost(error);
      throw error;
    }
    if (text) output.enqueue(Buffer.from(text));
    if (reader.hasEnough) output.terminate();
  };
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>({
    transform: (chunk, output) =>
      relay(output, async () => {
        if ((size += chunk.length) > MAX_MESSAGE_BYTES) throw new McpFailure(TOO_LARGE);
        const text = await reader.push(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length));
        return reader.hasEnough ? reader.end() : text;
      }),
    flush: (output) => relay(output, async () => reader.end()),
  });
  // A failure reaches the SDK through `readable`.
  const release = (): void => work.end();
  stream.pipeTo(writable).then(release, release);
  return readable;
}

function failureReader(work: Work): BodyReader {
  const received = new Received(work);
  return {
    get hasEnough() {
      return received.length >= MAX_FAILURE_BYTES;
    },
    push: (chunk) => received.add(chunk),
    end: () => received.take().toString("utf8", 0, MAX_FAILURE_BYTES),
  };
}

function jsonReader(work: Work, inbox: Inbox): BodyReader {
  const received = new Received(work);
  return {
    push: (chunk) => received.add(chunk),
    async end() {
      const bytes = received.take();
      work.hold(decodedWeight(bytes));
      const messages = await inbox.read(bytes.toString().replace(/^\uFEFF/, ""));
      return messages ? JSON.stringify(messages) : NOT_A_MESSAGE;
    },
  };
}

function eventReader(work: Work, inbox: Inbox): BodyReader {
  const decoder = new TextDecoder();
  const events: EventSourceMessage[] = [];
  let retry = "";
  const parser = createParser({
    onEvent: (event) => events.push(event),
    onRetry: (ms) => (retry = `retry: ${ms}\n`),
  });
  return {
    async push(chunk) {
      const text = decoder.decode(chunk, { stream: true });
      work.hold(unframedWeight(text));
      parser.feed(text);
      let relayed = retry;
      retry = "";
      if (events.length === 0) return relayed;
      for (const { id, event = "message", data } of events.splice(0)) {
        const messages = event === "message" ? await inbox.read(data) : undefined;
        for (const message of messages ?? []) relayed += `data: ${JSON.stringify(message)}\n\n`;
        // The SDK resumes a broken stream from the last id.
        if (id) relayed += `id: ${id}\ndata:\n\n`;
      }
      work.release(work.heldBytes);
      return relayed;
    },
    end: () => "",
  };
}
