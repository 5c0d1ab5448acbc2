// Servers that behave as badly as they can. Each case's `answer` is given by `reply-server.js`: a `body`,
// and after it `endless`, for ever. Bodies that "fit" are about the worst that the limit lets through.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { brotliCompressSync, constants, gzipSync } from "node:zlib";

const SERVER = fileURLToPath(new URL("../reply-server.js", import.meta.url));
const PRELUDE = `
import std/ai (AIError, StepResult, generate, generateStream, user)
import std/ai/embed (embed)
import std/ai/tools (dispatch)
import std/list (length, map, range)
import std/mcp (toolsResult)
import std/net (httpGet)
import std/par (parMap)
import std/string as S

func failed(e: AIError) -> string = "\${e.code}: \${S.substring(e.message, S.length(e.message) - 80, S.length(e.message))}"
func told(result: Result[StepResult, AIError]) -> string = match result {
  Ok(r) => "\${S.length(r.message.content)} characters, \${length(r.tool_calls)} calls",
  Err(e) => failed(e),
}
func ask() -> string ! {AI} = told(generate({
  model: "far/m",
  messages: [user("Hi")],
  tools: [{name: "f", description: "", parameters: "{\\"type\\":\\"object\\"}"}],
}))
func listen() -> string ! {AI} = told(generateStream({model: "far/m", messages: [user("Hi")]}, \\chunk. ()))
func vectors() -> string ! {AI} = match embed("far/m", ["Hi"]) { Ok(_) => "vectors", Err(e) => failed(e) }
func useTool() -> string ! {MCP} = match toolsResult("s") {
  Ok(tools) => {
    let text = dispatch(tools, {id: "1", name: "t", arguments: "{}"}).content;
    "\${length(tools)} tools: \${S.substring(text, 0, 100)}"
  },
  Err(problem) => problem,
}
`;

const MEMORY = /^LimitExceeded: memory limit/;
const TIME = /^LimitExceeded: time/;
const CUT = /^\w+: .*\[cut: /;
const TOO_MANY = /^ProtocolError: .*more than 20000 parts/;
const ANSWERED = /^2 characters, 0 calls$/;
const CALLED = /^0 characters, 1 calls$/;
const BRIEFLY = { limits: { timeoutMs: 500 } };
const EVENTS = "text/event-stream";

const list = (item, count) => `[${`${item},`.repeat(count - 1)}${item}]`;
const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
const keys = (count) => `{${Array.from({ length: count }, (_, n) => `"k${n}":0`)}}`;
const quoted = JSON.stringify;
const event = (json) => `data: ${json}\n\n`;

/** Each protocol's good reply, with more members `beside` the usual ones. */
const REPLIES = {
  openai_chat: (beside) =>
    `{${beside},"choices":[{"message":{"content":"Hi"},"finish_reason":"stop"}]}`,
  openai_responses: (beside) =>
    `{${beside},"status":"completed","output":[{"type":"message","content":"Hi"}]}`,
  anthropic_messages: (beside) =>
    `{${beside},"content":[{"type":"text","text":"Hi"}],"stop_reason":"end_turn"}`,
  gemini: (beside) =>
    `{${beside},"candidates":[{"content":{"parts":[{"text":"Hi"}]},"finishReason":"STOP"}]}`,
  ollama_chat: (beside) => `{${beside},"message":{"content":"Hi"},"done":true}`,
};
const chat = (message) => `{"choices":[{"message":${message},"finish_reason":"stop"}]}`;
const chatCall = (text) =>
  chat(`{"tool_calls":[{"function":{"name":"f","arguments":${quoted(text)}}}]}`);
const delta = (members) => event(`{"choices":[{"delta":{${members}}}]}`);
const blockStart = (block) =>
  event(`{"type":"content_block_start","index":0,"content_block":${block}}`);
const geminiPart = (part) => event(`{"candidates":[{"content":{"parts":[${part}]}}]}`);
const result = (json) => `{"jsonrpc":"2.0","id":ID,"result":${json}}`;

const DONE = '{"type":"text","text":"done"}';
const TEXT_CALLS = { quirks: { text_tool_calls: true, think_tags: true } };

function modelCases(share) {
  const swelling = () => list("{}", share(0.1));
  const unused = (json) => () => ({ body: REPLIES.openai_chat(`"unused":${json()}`) });
  const failure = (size) => () => ({
    status: 400,
    body: `{"error":{"message":"${"no ".repeat(size / 3)}"}}`,
  });
  const stream = (answer, more) => ({
    main: "listen()",
    answer: () => ({ type: EVENTS, ...answer() }),
    ends: MEMORY,
    ...more,
  });
  const inText = (text, ends) => ({
    provider: TEXT_CALLS,
    answer: () => ({ body: chat(`{"content":${quoted(text())}}`) }),
    ends,
  });
  const bomb = (encoding, compress) => () => ({
    encoding,
    body: compress(Buffer.alloc(share(1.5), " ")),
  });
  const brotli = (bytes) =>
    brotliCompressSync(bytes, {
      params: { [constants.BROTLI_PARAM_QUALITY]: 2, [constants.BROTLI_PARAM_LGWIN]: 24 },
    });
  const many = "parMap(40, \\n. ask(), range(0, 40))";
  const unusedFields = Object.entries(REPLIES).map(([request_shape, reply]) => [
    `an unused field of empty objects, in ${request_shape}`,
    {
      provider: { request_shape },
      answer: () => ({ body: reply(`"unused":${swelling()}`) }),
      ends: MEMORY,
    },
  ]);
  return {
    "a failure with a long message": { answer: failure(share(1 / 16)), ends: CUT },
    "a failure with a huge message": { answer: failure(share(1.7)), ends: CUT },
    "many long failures at once": {
      main: "parMap(20, \\n. ask(), range(0, 20))",
      answer: failure(share(1 / 16)),
      ends: /^20 elements/,
    },
    "a failure of lines that look like JSON": {
      answer: () => ({ status: 500, endless: "{\n" }),
      ends: CUT,
    },
    "a 200 that is a long failure": {
      answer: () => ({ ...failure(share(0.2))(), status: 200 }),
      ends: CUT,
    },
    "a 200 that is a long web page": {
      answer: () => ({ body: "<p>".repeat(share(0.1)) }),
      ends: CUT,
    },
    ...Object.fromEntries(unusedFields),
    "an unused field that fits": { answer: unused(() => list("{}", share(0.01))), ends: ANSWERED },
    "an unused field that is deep": { answer: unused(() => nested(share(0.009))), ends: ANSWERED },
    "an unused field of different keys": { answer: unused(() => keys(share(0.025))), ends: MEMORY },
    "an unused field of numbers as keys": {
      answer: unused(() => list('{"1000":0}', share(0.002))),
      ends: ANSWERED,
    },
    "an unused field of long integers": {
      answer: unused(() => list("1".repeat(19), share(0.015))),
      ends: MEMORY,
    },
    "a long text that fits": {
      answer: () => ({ body: chat(`{"content":"${"a\\n".repeat(share(0.08))}"}`) }),
      ends: /^\d{6,} characters/,
    },
    "an endless body": { answer: () => ({ endless: " " }), ends: MEMORY },
    "a body in chunks of one byte": {
      answer: () => ({
        isRaw: true,
        body: "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n",
        endless: "1\r\n \r\n",
      }),
      ends: /^LimitExceeded/,
      ...BRIEFLY,
    },
    "a gzip body that swells": { answer: bomb("gzip", gzipSync), ends: MEMORY },
    "many brotli bodies that swell": { main: many, answer: bomb("br", brotli), ends: MEMORY },
    "many large replies at once": {
      main: many,
      answer: unused(() => list("{}", share(0.005))),
      ends: /^(LimitExceeded: memory|40 elements)/,
    },
    "many large replies in turn": {
      main: "map(\\n. ask(), range(0, 8))",
      answer: unused(() => list("{}", share(0.005))),
      ends: /^8 elements/,
    },
    "very many tool calls": {
      answer: () => ({ body: chat(`{"tool_calls":${list(0, share(0.04))}}`) }),
      ends: TOO_MANY,
    },
    "as many tool calls as fit": {
      answer: () => ({
        body: chat(`{"tool_calls":${list('{"function":{"name":"f"}}', share(0.00055))}}`),
      }),
      ends: /^0 characters, \d{4,} calls/,
    },
    "arguments that swell": {
      answer: () => ({ body: chatCall(`{"a":${swelling()}}`) }),
      ends: /^(LimitExceeded: memory|0 characters)/,
    },
    "deep arguments, as text": {
      answer: () => ({ body: chatCall(`{"a":${nested(50_000)}}`) }),
      ends: CALLED,
    },
    "deep arguments, as an object": {
      provider: { request_shape: "anthropic_messages" },
      answer: () => ({
        body: `{"content":[{"type":"tool_use","id":"1","name":"f","input":{"a":${nested(50_000)}}}]}`,
      }),
      ends: /^ProtocolError/,
    },
    "large arguments that fit, as an object": {
      provider: { request_shape: "anthropic_messages" },
      answer: () => ({
        body: `{"content":[{"type":"tool_use","id":"1","name":"f","input":{"a":${list(nested(100), share(0.00007))}}}],"stop_reason":"tool_use"}`,
      }),
      ends: CALLED,
    },
    "a text of brackets that might be calls": inText(
      () => "[ <".repeat(share(0.004)),
      /^\d+ characters, 0 calls/,
    ),
    "a call in the text whose arguments swell": inText(() => `f({"a":${swelling()}})`, MEMORY),
    "very many calls in the text": inText(
      () => "f({})\n".repeat(50_000),
      /^(ProtocolError|LimitExceeded: memory)/,
    ),
    "very many vectors": {
      main: "vectors()",
      provider: { embeddings: { endpoint: "/embeddings" } },
      answer: () => ({ body: `{"data":${list(0, share(0.04))}}` }),
      ends: TOO_MANY,
    },
    "a path that searches a large reply": {
      provider: { response_path: "$..content" },
      answer: unused(() => list("{}", share(0.009))),
      ends: /^ProtocolError: .*too many values/,
    },
    "one endless event": stream(() => ({ body: "data: ", endless: "a" })),
    "one event of endless lines": stream(() => ({ endless: "data:\n" })),
    "one endless line": stream(() => ({ type: "application/x-ndjson", endless: "a" }), {
      provider: { request_shape: "ollama_chat" },
    }),
    "one event that swells": stream(() => ({ body: event(`{"unused":${swelling()}}`) })),
    "endless empty events": stream(() => ({ body: delta(""), endless: event("{}") }), {
      ends: TIME,
      ...BRIEFLY,
    }),
    "endless events that are no JSON": stream(() => ({ body: delta(""), endless: event("ping") }), {
      ends: TIME,
      ...BRIEFLY,
    }),
    "endless text, a letter at a time": stream(() => ({ endless: delta('"content":"a"') })),
    "endless arguments": stream(() => ({
      endless: delta(`"tool_calls":[{"function":{"arguments":"${"a".repeat(500)}"}}]`),
    })),
    "endless annotations": stream(() => ({
      endless: delta(`"content":"a","annotations":[${list("{}", 100)}]`),
    })),
    "endless blocks": stream(() => ({ endless: blockStart("{}") }), {
      provider: { request_shape: "anthropic_messages" },
      ends: /^(LimitExceeded: memory|ProtocolError: .*parts)/,
    }),
    "a server's tool whose input swells": stream(
      () => ({
        body:
          blockStart('{"type":"server_tool_use"}') +
          event(
            `{"type":"content_block_delta","index":0,"delta":{"type":"input_json_delta","partial_json":"${list("{}", share(0.04))}"}}`,
          ) +
          event('{"type":"message_stop"}'),
      }),
      { provider: { request_shape: "anthropic_messages" } },
    ),
    "endless items": stream(
      () => ({
        endless: event(`{"type":"response.output_item.done","item":{"a":${list("{}", 100)}}}`),
      }),
      { provider: { request_shape: "openai_responses" } },
    ),
    "an argument at a very long path": stream(
      () => ({
        body: geminiPart(
          `{"functionCall":{"name":"f","partialArgs":[{"jsonPath":"$${".a".repeat(share(0.05))}"}]}}`,
        ),
      }),
      { provider: { request_shape: "gemini" }, ends: TOO_MANY },
    ),
    "an endless page": {
      main: "httpGet(url)",
      answer: () => ({ endless: "a" }),
      ends: /^LimitExceeded/,
    },
    "many pages that swell": {
      main: "parMap(40, \\n. httpGet(url), range(0, 40))",
      answer: bomb("gzip", gzipSync),
      ends: MEMORY,
    },
  };
}

function mcpCases(share) {
  const swelling = () => list("{}", share(0.08));
  const tools = (count, tool) => () => ({
    body: result(`{"tools":[${Array.from({ length: count }, (_, n) => tool(n))}]}`),
  });
  const eitherWay = {
    "a result that swells": {
      answer: () => ({ body: result(`{"unused":${swelling()}}`) }),
      ends: MEMORY,
    },
    "a result that fits": {
      answer: () => ({
        body: result(`{"content":[${DONE}],"structuredContent":${list("{}", share(0.008))}}`),
      }),
      ends: /^1 tools: done/,
    },
    "a long error": {
      answer: () => ({
        body: `{"jsonrpc":"2.0","id":ID,"error":{"code":1,"message":"${"no ".repeat(share(0.05))}"}}`,
      }),
      ends: /^1 tools: .*failed: .*no no/,
    },
    "an endless message": {
      answer: () => ({ endless: "a" }),
      ends: /^LimitExceeded: memory|more than 10 MB/,
    },
  };
  const onStdio = {
    "a text that swells, beside structured content": {
      answer: () => ({
        body: result(`{"content":[{"type":"text","text":"${swelling()}"}],"structuredContent":{}}`),
      }),
      ends: MEMORY,
    },
    "a deep result": {
      answer: () => ({ body: result(`{"structuredContent":${nested(50_000)}}`) }),
      ends: /nested too deeply/,
    },
    "a result of very many parts": {
      answer: () => ({ body: result(`{"content":${list(0, share(0.04))}}`) }),
      ends: /more than 20000 parts/,
    },
    "a greeting with very many icons": {
      answers: "initialize",
      answer: () => ({
        body: result(
          `{"protocolVersion":"2025-06-18","serverInfo":{"icons":${list(0, share(0.04))}}}`,
        ),
      }),
      ends: /offers no tools/,
    },
    "very many tools": {
      answers: "tools/list",
      answer: tools(30_000, () => 0),
      ends: /more than 20000 tools/,
    },
    "many tools whose names collide": {
      answers: "tools/list",
      answer: tools(share(0.0003), (n) => `{"name":"${"a".repeat(64)}.${n}"}`),
      ends: /^\d{4,} tools/,
    },
    "endless lines of no JSON": { answer: () => ({ endless: "\n" }), ends: TIME, ...BRIEFLY },
    "an endless log": { answer: () => ({ isLog: true, endless: "\x1b[" }), ends: TIME, ...BRIEFLY },
    "endless pings, whose answers it doesn't read": {
      answer: () => ({ isDeaf: true, endless: '{"jsonrpc":"2.0","id":1,"method":"ping"}\n' }),
      ends: /sends requests faster/,
    },
  };
  const onHttp = {
    "an event that swells": {
      answer: () => ({ type: EVENTS, body: event(result(`{"unused":${swelling()}}`)) }),
      ends: MEMORY,
    },
    "endless notifications": {
      answer: () => ({
        type: EVENTS,
        endless: event(`{"jsonrpc":"2.0","method":"${"a".repeat(1000)}"}`),
      }),
      ends: /more than 10 MB/,
    },
    "an endless failure": {
      answer: () => ({ status: 500, endless: "no " }),
      ends: /HTTP status 500: no no/,
    },
  };
  const by = (way, cases) =>
    Object.entries({ ...eitherWay, ...cases }).map(([name, each]) => [
      `MCP by ${way}: ${name}`,
      { ...each, way, main: "useTool()" },
    ]);
  return Object.fromEntries([...by("stdio", onStdio), ...by("http", onHttp)]);
}

function scriptOf(main) {
  return `${PRELUDE}\nexport func main(url: string) ! {AI, MCP, Net} = ${main}`;
}

async function start(args, provider) {
  if (args[1] === "stdio") {
    const mcp_server = [{ name: "s", command: process.execPath, args }];
    return { runtime: { manifest: { mcp_server } }, run: { args: [""] } };
  }
  const server = spawn(process.execPath, args, { stdio: ["pipe", "pipe", "inherit"] });
  const host = `127.0.0.1:${Number(await once(server.stdout, "data"))}`;
  const url = `http://${host}/v1`;
  const auth = { type: "bearer", env: "FAR_KEY" };
  const far = { schema_version: 1, name: "far", endpoint: url, request_shape: "openai_chat", auth };
  const manifest = { ai_provider: [{ ...far, ...provider }], mcp_server: [{ name: "s", url }] };
  return {
    runtime: { manifest, env: { FAR_KEY: "correct-horse-battery-staple" } },
    run: { args: [url], allowHosts: [host] },
    close: () => server.kill("SIGKILL"),
  };
}

export function cases(memoryMb) {
  /** That fraction of the limit in bytes. */
  const share = (fraction) => Math.round(fraction * memoryMb * 1024 * 1024);
  const all = Object.entries({ ...modelCases(share), ...mcpCases(share) });
  return Object.fromEntries(
    all.map(([name, { main = "ask()", way = "http", provider, ...rest }]) => {
      const prepare = () => start([SERVER, way, `${memoryMb}`, name], provider);
      return [name, { ...rest, source: scriptOf(main), prepare }];
    }),
  );
}
