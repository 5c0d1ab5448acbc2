import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";

export interface Received {
  method: string;
  /** The path and the query. */
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
  /** The body, parsed; undefined if it is not JSON. */
  json: ReturnType<typeof JSON.parse>;
}

/** `json` is sent as JSON, and `body` as it is. */
export interface Answer {
  status?: number;
  headers?: Record<string, string>;
  json?: unknown;
  body?: string | Uint8Array;
}

/** One that returns nothing writes to `response` itself, or leaves the client waiting. */
export type Responder = (
  request: Received,
  response: ServerResponse,
) => Answer | void | Promise<Answer | void>;

export interface TestServer {
  /** Such as `http://127.0.0.1:4321`. */
  url: string;
  port: number;
  requests: Received[];
  close(): Promise<void>;
}

/**
 * Serves on loopback until the running test ends. The nth request gets the nth answer, and the last
 * answer repeats.
 */
export async function serve(...answers: (Answer | Responder)[]): Promise<TestServer> {
  const requests: Received[] = [];
  const server = createServer(async (incoming, response) => {
    const chunks: Buffer[] = [];
    try {
      for await (const chunk of incoming) chunks.push(chunk);
    } catch {
      return; // The client went away.
    }
    const body = Buffer.concat(chunks).toString();
    const { method = "", url = "", headers } = incoming;
    const request = { method, url, headers, body, json: parseOrUndefined(body) };
    const next = answers[Math.min(requests.length, answers.length - 1)];
    requests.push(request);
    const answer = typeof next === "function" ? await next(request, response) : next;
    if (answer) send(answer, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const close = () =>
    new Promise<void>((resolve) => {
      server.close(() => resolve());
      server.closeAllConnections();
    });
  onTestFinished(close);
  const { port } = server.address() as AddressInfo;
  return { url: `http://127.0.0.1:${port}`, port, requests, close };
}

/** A successful `openai_chat` reply, with 10 tokens in and 5 out. */
export function chatReply(
  content: string | null,
  toolCalls: { name: string; arguments: unknown; id?: string }[] = [],
): Answer {
  const calls = toolCalls.map((call, index) => ({
    id: call.id ?? `call_${index + 1}`,
    type: "function",
    function: { name: call.name, arguments: JSON.stringify(call.arguments) },
  }));
  const message = { role: "assistant", content, ...(calls.length > 0 && { tool_calls: calls }) };
  return {
    json: {
      choices: [{ index: 0, message, finish_reason: calls.length > 0 ? "tool_calls" : "stop" }],
      usage: { prompt_tokens: 10, completion_tokens: 5 },
    },
  };
}

function send({ status = 200, headers, json, body }: Answer, response: ServerResponse) {
  const type = json === undefined ? {} : { "content-type": "application/json" };
  response.writeHead(status, { ...type, ...headers });
  response.end(json === undefined ? body : JSON.stringify(json));
}

function parseOrUndefined(text: string) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
