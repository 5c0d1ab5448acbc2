// Gives the `answer` of one case in `cases/replies.js`: over HTTP on loopback, where it prints its port,
// or as an MCP server on standard input and output.
//
//     node test/safety/reply-server.js http|stdio MEMORY_MB NAME
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { cases } from "./cases/replies.js";

const [way, memoryMb, name] = process.argv.slice(2);
const { answer, answers = "tools/call" } = cases(Number(memoryMb))[name];
const hostile = answer();

const USUAL_RESULTS = {
  initialize: { protocolVersion: "2025-06-18", capabilities: { tools: {} } },
  "tools/list": { tools: [{ name: "t", inputSchema: { type: "object" } }] },
};

/** `ID` in a body stands for the id of the request. */
function answerTo({ jsonrpc, id, method }) {
  if (!jsonrpc) return hostile;
  if (id === undefined || !method) return { status: 202 };
  if (method === answers) return { ...hostile, body: hostile.body?.replace("ID", id) };
  return { body: JSON.stringify({ jsonrpc, id, result: USUAL_RESULTS[method] ?? {} }) };
}

function send({ body = "", endless }, output) {
  function* pieces() {
    yield body;
    const block = endless?.repeat(Math.ceil(65_536 / endless.length));
    while (block) yield block;
  }
  Readable.from(pieces()).pipe(output, { end: way === "http" });
}

if (way === "stdio") {
  const lines = createInterface({ input: process.stdin }).on("close", () => process.exit());
  process.stdout.on("error", () => process.exit());
  lines.on("line", (line) => {
    const { body, endless, isLog } = answerTo(JSON.parse(line));
    if (hostile.isDeaf && endless) lines.pause();
    send({ body: body && `${body}\n`, endless }, isLog ? process.stderr : process.stdout);
  });
} else {
  const server = createServer(async (request, response) => {
    const given = answerTo(JSON.parse((await text(request)) || "{}"));
    if (given.isRaw) return send(given, request.socket);
    const { status = 200, type = "application/json", encoding = "identity" } = given;
    response.writeHead(status, { "content-type": type, "content-encoding": encoding });
    send(given, response);
  });
  server.listen(0, "127.0.0.1", () => console.log(server.address().port));
  process.stdin.on("end", () => process.exit()).resume();
}
