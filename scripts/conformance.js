// Serves recorded replies over loopback HTTP to a declared provider, calls it from a script, and
// compares what the script gets with what each recording expects.
// docs/reference/formats.md has the format.
//
//   node scripts/conformance.js FOLDER [SEED]
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { createRuntime, isRetryable } from "../dist/index.js";

/** Each stream is served whole, and then this many times in random pieces. */
const CUTTINGS = 3;
const MAX_CUTS = 40;
const SCRIPT = readFileSync(new URL("conformance.ai", import.meta.url), "utf8");
/** These describe the bytes as they first travelled, not the text that was recorded. */
const TRANSFER_HEADERS = ["content-length", "content-encoding", "transfer-encoding"];

function readRecordings(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(".json"));
  return files
    .sort()
    .map((file) => ({ file, ...JSON.parse(readFileSync(join(folder, file), "utf8")) }));
}

/** Answers every request with `playing`. */
async function startServer() {
  const playing = { response: undefined, cuts: [] };
  const server = createServer(async (request, response) => {
    await once(request.resume(), "end");
    const { status, headers, body } = playing.response;
    const kept = Object.entries(headers).filter(
      ([name]) => !TRANSFER_HEADERS.includes(name.toLowerCase()),
    );
    response.writeHead(status, Object.fromEntries(kept));
    const bytes = Buffer.from(body);
    let start = 0;
    for (const end of playing.cuts) {
      response.write(bytes.subarray(start, end));
      start = end;
      // Two turns, so that the client reads this piece before the next is written.
      await nextTurn();
      await nextTurn();
    }
    response.end(bytes.subarray(start));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { server, playing, url: `http://127.0.0.1:${server.address().port}` };
}

/** Gives a function that asks for one turn, and returns the result and the text that was streamed. */
async function connect(protocol, url) {
  const provider = {
    schema_version: 1,
    name: "recorded",
    endpoint: url,
    request_shape: protocol,
    auth: { type: "none" },
  };
  let streamed = "";
  const heard = { type: "(string) -> () ! {IO}", call: (text) => (streamed += text) };
  const runtime = await createRuntime({
    manifest: { ai_provider: [provider] },
    modules: { "host/conformance": { heard } },
    env: {},
    onWarning: () => {},
  });
  const program = await runtime.compile({ source: SCRIPT });
  const ask = async ({ request, stream, expect }) => {
    streamed = "";
    const names = new Set((expect.tool_calls ?? []).map(({ name }) => name));
    const tools = [...names].map((name) => ({
      name,
      description: "",
      parameters: '{"type":"object"}',
    }));
    const args = [`recorded/${request?.model ?? "model"}`, tools, stream];
    const { value } = await program.run({
      entry: "ask",
      args,
      caps: ["AI", "IO"],
      ai: { retries: 0 },
    });
    return { succeeded: value.tag === "Ok", result: value.values[0], streamed };
  };
  return { ask, close: () => runtime.close() };
}

function differences({ expect, stream }, { succeeded, result, streamed }) {
  const differ = (name, got, wanted) =>
    isDeepStrictEqual(got, wanted)
      ? []
      : [`${name}: got ${JSON.stringify(got)}, expected ${JSON.stringify(wanted)}`];
  if (expect.code !== undefined) {
    const codes = [expect.code].flat();
    if (succeeded) return [`succeeded, expected ${codes.join(" or ")}`];
    if (!codes.includes(result.code))
      return [`got ${result.code} (${result.message}), expected ${codes.join(" or ")}`];
    return differ(
      "retryable",
      result.retryable,
      result.code === codes[0] ? expect.retryable : isRetryable(result.code),
    );
  }
  if (!succeeded) return [`failed with ${result.code}: ${result.message}`];
  const calls = result.tool_calls.map((call) => ({
    name: call.name,
    arguments: JSON.parse(call.arguments),
  }));
  const got = { ...result, text: result.message.content, tool_calls: calls };
  return [
    ...Object.entries(expect).flatMap(([name, wanted]) => differ(name, got[name], wanted)),
    ...(stream ? differ("streamed text", streamed, expect.text) : []),
  ];
}

function cuttingsOf({ stream, response }, seed) {
  if (!stream) return [[]];
  const offsets = fc.uniqueArray(fc.nat(Buffer.byteLength(response.body)), {
    maxLength: MAX_CUTS,
    size: "max",
  });
  const samples = fc.sample(fc.noBias(offsets), { seed, numRuns: CUTTINGS });
  return [[], ...samples.map((cuts) => cuts.sort((a, b) => a - b))];
}

async function problemsWith(recording, client, playing, seed) {
  for (const cuts of cuttingsOf(recording, seed)) {
    Object.assign(playing, { response: recording.response, cuts });
    const problems = await client.ask(recording).then(
      (outcome) => differences(recording, outcome),
      (error) => [`the run failed: ${error.message}`],
    );
    if (problems.length > 0)
      return cuts.length > 0 ? [...problems, `when cut at ${cuts.join(", ")}`] : problems;
  }
  return [];
}

async function main(folder, seed = "1") {
  const recordings = folder === undefined ? [] : readRecordings(folder);
  if (recordings.length === 0) {
    console.error(
      "usage: node scripts/conformance.js FOLDER [SEED], where FOLDER holds recordings",
    );
    return 2;
  }
  const { server, playing, url } = await startServer();
  let failed = 0;
  for (const protocol of new Set(recordings.map((each) => each.protocol))) {
    const client = await connect(protocol, url);
    const own = recordings.filter((each) => each.protocol === protocol);
    let matched = 0;
    for (const [index, recording] of own.entries()) {
      const problems = await problemsWith(recording, client, playing, Number(seed) + index);
      if (problems.length === 0) matched++;
      else console.log([`MISMATCH ${recording.file}`, ...problems].join("\n  "));
    }
    console.log(`${protocol}: ${matched} of ${own.length} match`);
    failed += own.length - matched;
    await client.close();
  }
  server.close();
  console.log(`${recordings.length - failed} passed, ${failed} failed`);
  return failed > 0 ? 1 : 0;
}

process.exitCode = await main(...process.argv.slice(2));
