import { setImmediate as nextTurn } from "node:timers/promises";
import type { ProviderConfig, Request } from "../../../src/ai/index.js";
import type { StreamChunk } from "../../../src/ai/model/reply.js";
import type { Answer, Responder } from "../../helpers/server.js";
import { FIXED, startAt } from "../setup.js";

export const RESPONSES = { requestShape: "openai_responses" } as const;
export const OLLAMA = { requestShape: "ollama_chat" } as const;
export const SSE = { "content-type": "text/event-stream" };
export const USER = { role: "user", content: "Hi" } as const;

/** A string is written as it is; anything else as JSON. */
export function events(...all: unknown[]) {
  return all
    .map((each) => `data: ${typeof each === "string" ? each : JSON.stringify(each)}\n\n`)
    .join("");
}

export const lines = (...all: unknown[]) => all.map((each) => `${JSON.stringify(each)}\n`).join("");
export const sse = (...all: unknown[]): Answer => ({ headers: SSE, body: events(...all) });

export const delta = (members: object, finish_reason: string | null = null) => ({
  choices: [{ index: 0, delta: members, finish_reason }],
});

export const says = (text: string) => ({
  type: "message",
  id: "msg_1",
  role: "assistant",
  content: [{ type: "output_text", text }],
});

export const response = (...output: object[]) => ({
  status: "completed",
  output,
  usage: { input_tokens: 10, output_tokens: 5 },
});

export const ollamaLine = (message: object, done = false) => ({
  message: { role: "assistant", content: "", ...message },
  done,
  ...(done && { done_reason: "stop", prompt_eval_count: 10, eval_count: 5 }),
});

/** Writes a body in pieces that the client reads one by one. */
export function inPieces(body: string, cuts: () => number[], headers = {}): Responder {
  return async (_request, outgoing) => {
    const bytes = Buffer.from(body);
    outgoing.writeHead(200, headers);
    let start = 0;
    for (const end of cuts().toSorted((a, b) => a - b)) {
      outgoing.write(bytes.subarray(start, end));
      start = end;
      await nextTurn();
      await nextTurn();
    }
    outgoing.end(bytes.subarray(start));
  };
}

/** A session on `local/m`, with a way to ask for a stream. */
export function streamingAt(server: { url: string }, changes: Partial<ProviderConfig> = {}) {
  const started = startAt(server, changes);
  const chunks: StreamChunk[] = [];
  const stream = (
    request: Partial<Request> = {},
    onChunk = (chunk: StreamChunk): void | Promise<void> => void chunks.push(chunk),
  ) => {
    chunks.length = 0;
    return started.session.generate(
      { model: "", messages: [USER], ...request },
      { ...FIXED, onChunk },
    );
  };
  const heard = (type = "content") =>
    chunks.flatMap((chunk) => (chunk.type === type && "text" in chunk ? [chunk.text] : []));
  return { ...started, stream, chunks, heard };
}

export const turnOf = ({ text, toolCalls, parts }) =>
  ({ role: "assistant", content: text, toolCalls, parts }) as const;
