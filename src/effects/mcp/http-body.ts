/** Turns the body of a server's response into one that the SDK can safely be left to read. */
import { createParser, type EventSourceMessage } from "eventsource-parser";
import { MAX_FAILURE_BYTES } from "../../ai/index.js";
import { unframedWeight } from "../../data/json/weight.js";
import { Fault } from "../../support/fault.js";
import type { RawResponse } from "../../support/system/connections.js";
import { bodyChunks, decodedWeight, Received } from "../../support/system/response-body.js";
import type { Work } from "../../support/work.js";
import type { Inbox } from "./inbox.js";
import { MAX_MESSAGE_BYTES, McpFailure, TOO_LARGE, type OnLost } from "./link.js";

/** The SDK fails the request, and quotes this. */
const NOT_A_MESSAGE = "no JSON-RPC";

/** Takes a body piece by piece, and gives the text to pass on. */
interface BodyReader {
  /** The rest of the body is of no use. */
  readonly hasEnough?: boolean;
  push(chunk: Buffer): Promise<string> | void;
  end(): Promise<string> | string;
}

export function relayedBody(
  response: RawResponse,
  inbox: Inbox,
  onLost: OnLost,
): ReadableStream<Uint8Array> {
  const work = inbox.work.part();
  const hasEvents = /event-stream/i.test(String(response.headers["content-type"]));
  const usualReader = hasEvents ? eventReader : jsonReader;
  const reader = (response.statusCode < 300 ? usualReader : failureReader)(work, inbox);
  const refuse = (reason: string, message: string): Error =>
    reason === "size" ? new McpFailure(TOO_LARGE) : new Error(message);
  const chunks = bodyChunks(response, { maxBytes: MAX_MESSAGE_BYTES, refuse }, inbox.work);

  async function* texts(): AsyncGenerator<string> {
    for await (const chunk of chunks) {
      await inbox.work.giveWay();
      yield (await reader.push(chunk)) ?? "";
      if (reader.hasEnough) break;
    }
    yield await reader.end();
  }
  const release = (): void => {
    response.body.destroy();
    work.end();
  };
  const source = texts();
  return new ReadableStream({
    async pull(output) {
      try {
        let next = await source.next();
        while (next.value === "") next = await source.next();
        if (!next.done) return output.enqueue(Buffer.from(next.value));
        release();
        output.close();
      } catch (error) {
        release();
        // The SDK can resume a stream whose connection broke.
        if (!(error instanceof Fault || error instanceof McpFailure)) throw asFetchFailure(error);
        onLost(error);
        throw error;
      }
    },
    cancel: release,
  });
}

/** How `fetch` tells of a failure of the network. */
export function asFetchFailure(cause: unknown): TypeError {
  return new TypeError("fetch failed", { cause });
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
