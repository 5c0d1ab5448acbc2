import type { ProviderConfig, Request } from "../../../src/ai/index.js";
import type { StreamChunk } from "../../../src/ai/model/reply.js";
import { serve, type Answer, type Responder } from "../../helpers/server.js";
import { FIXED, startAt } from "../setup.js";

type Fields = Record<string, unknown>;

export const USAGE = { input_tokens: 10, output_tokens: 5 };
export const text = (value: string) => ({ type: "text", text: value });

export function message(content: Fields[], stop_reason = "end_turn", more: Fields = {}): Answer {
  return { json: { type: "message", id: "msg_1", content, stop_reason, usage: USAGE, ...more } };
}

export function sse(events: Fields[]): Answer & { body: string } {
  const frames = events.map(
    (event) => `${event.type ? `event: ${event.type}\n` : ""}data: ${JSON.stringify(event)}\n\n`,
  );
  return { headers: { "content-type": "text/event-stream" }, body: frames.join("") };
}

/** Writes a stream a few bytes at a time. */
export function trickled({ headers, body }: ReturnType<typeof sse>, size: number): Responder {
  return async (_request, response) => {
    const bytes = Buffer.from(body);
    response.writeHead(200, headers);
    for (let start = 0; start < bytes.length; start += size) {
      response.write(bytes.subarray(start, start + size));
      await new Promise((resolve) => setImmediate(resolve));
    }
    response.end();
  };
}

/** A session whose calls go to `model` of a declared provider, which gives `answers` in turn. */
export async function talkTo(
  changes: Partial<ProviderConfig>,
  model: string,
  answers: (Answer | Responder)[],
) {
  const server = await serve(...answers);
  const { session, warnings } = startAt(server, { endpoint: `${server.url}/v1`, ...changes });
  const complete = (request: Partial<Request>): Request => ({
    model: `local/${model}`,
    messages: [{ role: "user", content: "Hi" }],
    ...request,
  });
  const chunks: StreamChunk[] = [];
  const onChunk = (chunk: StreamChunk) => void chunks.push(chunk);
  const ask = (request: Partial<Request> = {}) => session.generate(complete(request), FIXED);
  return {
    server,
    warnings,
    ask,
    stream: (request: Partial<Request> = {}) =>
      session.generate(complete(request), { ...FIXED, onChunk }),
    heard: (type: "content" | "thinking") =>
      chunks.flatMap((chunk) => (chunk.type === type ? [chunk.text] : [])),
    /** The body that a request is sent as. */
    async sent(request: Partial<Request>) {
      await ask(request);
      return server.requests.at(-1)!.json;
    },
  };
}

export function claude(model = "claude-sonnet-4-5", ...answers: (Answer | Responder)[]) {
  const given = answers.length > 0 ? answers : [message([text("Hello")])];
  return talkTo({ requestShape: "anthropic_messages" }, model, given);
}

/** The history after a reply, as it is once it has been stored as JSON. */
export function after(reply: Awaited<ReturnType<Awaited<ReturnType<typeof talkTo>>["ask"]>>) {
  const { text: content, toolCalls, parts } = reply;
  const results = toolCalls.map(({ id, name }) => ({
    role: "tool",
    content: `${name} ran`,
    toolCallId: id,
  }));
  const next = results.length > 0 ? results : [{ role: "user", content: "Go on" }];
  const history = [
    { role: "user", content: "Hi" },
    { role: "assistant", content, toolCalls, parts },
    ...next,
  ];
  return JSON.parse(JSON.stringify(history));
}
