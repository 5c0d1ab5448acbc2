// An instant model that speaks Chat Completions, on loopback. It sends its port to its parent.
import { createServer } from "node:http";
import { HOLD, KEY, MODEL, piecesFor, replyTo } from "./replies.js";

const HEAD = { id: "chatcmpl-1", created: 1_700_000_000, model: MODEL };
const usage = { prompt_tokens: 20, completion_tokens: 20, total_tokens: 40 };
const streams = new Map();
const held = [];

function answer(response, content) {
  const choices = [{ index: 0, message: { role: "assistant", content }, finish_reason: "stop" }];
  response.setHeader("content-type", "application/json");
  response.end(JSON.stringify({ ...HEAD, object: "chat.completion", choices, usage }));
}

function streamFor(prompt) {
  const event = (fields) =>
    `data: ${JSON.stringify({ ...HEAD, object: "chat.completion.chunk", ...fields })}\n\n`;
  const choice = (delta, reason = null) =>
    event({ choices: [{ index: 0, delta, finish_reason: reason }] });
  return [
    choice({ role: "assistant", content: "" }),
    ...piecesFor(prompt).map((content) => choice({ content })),
    choice({}, "stop"),
    event({ choices: [], usage }),
    "data: [DONE]\n\n",
  ].join("");
}

function respond({ messages, stream }, response) {
  const prompt = messages.at(-1).content;
  if (stream) {
    if (!streams.has(prompt)) streams.set(prompt, Buffer.from(streamFor(prompt)));
    response.setHeader("content-type", "text/event-stream");
    response.end(streams.get(prompt));
  } else if (prompt.startsWith(HOLD)) {
    held.push(() => answer(response, replyTo(prompt)));
  } else {
    answer(response, replyTo(prompt, messages.length));
  }
}

/** `GET /held` counts the requests that wait, and `DELETE /held` answers them. */
function control({ method }, response) {
  response.end(String(held.length));
  if (method === "DELETE") for (const release of held.splice(0)) release();
}

const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
  if (request.url === "/held") return control(request, response);
  if (request.headers.authorization !== `Bearer ${KEY}`) return response.writeHead(401).end();
  const chunks = [];
  request.on("data", (chunk) => chunks.push(chunk));
  request.on("end", () => respond(JSON.parse(Buffer.concat(chunks)), response));
});
server.listen({ port: 0, host: "127.0.0.1" }, () => process.send(server.address().port));
process.on("disconnect", () => process.exit());
