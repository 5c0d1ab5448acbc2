import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { CLIENTS } from "../clients/index.js";
import { benchPath, inTemporaryFolder, medians } from "../support/processes.js";
import { KEY, MODEL, replyTo } from "../support/replies.js";
import { comparison, figuresOf } from "../support/report.js";

const CLI = benchPath("../dist/cli.js");
const PROMPT = "Hello";
const NO_CALL = `export func main() -> () ! {IO} = println("${PROMPT}")`;
const ONE_CALL = `import std/ai (call)
export func main() -> () ! {IO, AI} = println(call("${PROMPT}"))`;
const HOST = `import { createRuntime } from "${pathToFileURL(benchPath("../dist/index.js"))}";
const runtime = await createRuntime();
const program = await runtime.compile({ source: ${JSON.stringify(NO_CALL)} });
await program.run({ caps: ["IO"] });`;

const manifestFor = (url) => `[[ai_provider]]
schema_version = 1
name = "declared"
endpoint = "${url}/chat/completions"
request_shape = "openai_chat"
auth = { type = "bearer", env = "OPENAI_API_KEY" }
`;

/** Node doesn't tell what a child cost, so the shell does. It counts every thread, to the end. */
async function timed({ args, prints }, options) {
  const script = `TIMEFORMAT="%3U %3S"; time "$@"`;
  const command = ["--norc", "-c", script, "bash", process.execPath, ...args];
  const { stdout, stderr } = await promisify(execFile)("bash", command, options);
  assert.equal(stdout.trim(), prints);
  assert.match(stderr, /^[\d.]+ [\d.]+\n$/);
  const [user, system] = stderr.split(" ").map(Number);
  return { seconds: user + system };
}

function commandsIn(folder, url) {
  mkdirSync(join(folder, "project"));
  writeFileSync(join(folder, "no-call.ai"), NO_CALL);
  writeFileSync(join(folder, "host.mjs"), HOST);
  writeFileSync(join(folder, "one-call.ai"), ONE_CALL);
  writeFileSync(join(folder, "project", "one-call.ai"), ONE_CALL);
  writeFileSync(join(folder, "project", "aifx.toml"), manifestFor(url));
  const prints = replyTo(PROMPT);
  const clients = Object.entries(CLIENTS).map(([name, client]) => [
    name,
    { args: [benchPath("clients/first-reply.js"), client, url, PROMPT], prints },
  ]);
  return {
    ...Object.fromEntries(clients),
    node: { args: ["-e", "0"], prints: "" },
    quietCommand: { args: [CLI, "run", "no-call.ai"], prints: PROMPT },
    quietHost: { args: ["host.mjs"], prints: PROMPT },
    command: { args: [CLI, "run", "one-call.ai", "--ai", `openai/${MODEL}`], prints },
    declared: { args: [CLI, "run", "project/one-call.ai", "--ai", `declared/${MODEL}`], prints },
  };
}

export function measure({ url, rounds }) {
  return inTemporaryFolder(async (cwd) => {
    const env = {
      PATH: process.env.PATH,
      OPENAI_BASE_URL: url,
      OPENAI_API_KEY: KEY,
      XDG_CACHE_HOME: cwd,
    };
    const commands = Object.entries(commandsIn(cwd, url));
    const samples = commands.map(() => []);
    // Makes the command's code cache.
    for (const [, command] of commands) await timed(command, { cwd, env });
    for (let round = 0; round < 2 * rounds; round++) {
      for (const [at, [, command]] of commands.entries()) {
        samples[at].push(await timed(command, { cwd, env }));
      }
    }
    const results = Object.fromEntries(commands.map(([name], at) => [name, medians(samples[at])]));
    return rowsOf(figuresOf(results));
  });
}

function rowsOf({ node, quietCommand, quietHost, command, declared, aifx, ...peers }) {
  const toExit = (work, seconds) =>
    comparison(`Start, no model call: ${work}`, { aifx: seconds, "`node -e 0`": node }, [
      { peer: "`node -e 0`", ratio: 2.5 },
    ]);
  const toReply = (work, seconds, ratio, others = { openai: peers.openai }) =>
    comparison(`Start to first reply: ${work}`, { aifx: seconds, ...others }, [
      { peer: "openai", ratio },
    ]);
  return [
    toReply("a host", aifx, 1, peers),
    toReply("the command", command, 0.5),
    toReply("the command, with a manifest", declared, 0.5),
    toExit("a host", quietHost),
    toExit("the command", quietCommand),
  ];
}
