import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { ROOT } from "../../helpers/cli.js";
import { testRuntime } from "../../helpers/run-script.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

const EVERYTHING = join(ROOT, "node_modules/@modelcontextprotocol/server-everything/dist/index.js");

const started = (args: string[]) =>
  `[[mcp_server]]\nname = "s"\ncommand = ${JSON.stringify(process.execPath)}\nargs = ${JSON.stringify(args)}\n`;

/** Each gives a manifest with one server, `s`. More of its keys may follow. */
export const everything = () => started([EVERYTHING, "stdio"]);
export const awkward = (...modes: string[]) =>
  started([join(ROOT, "test/effects/mcp/awkward-server.js"), ...modes]);
export const remote = (url: string) => `[[mcp_server]]\nname = "s"\nurl = "${url}"\n`;

export const until = (check: () => unknown) => vi.waitUntil(check, { timeout: 30_000 });

/** The reference server over HTTP, on loopback, until the running test ends. */
export async function everythingOverHttp(port = 0) {
  const preload = new URL("loopback.js", import.meta.url).href;
  const child = spawn(process.execPath, ["--import", preload, EVERYTHING, "streamableHttp"], {
    env: { PORT: String(port) },
    stdio: ["ignore", "pipe", "ignore"],
  });
  const exited = once(child, "exit");
  const kill = async () => {
    child.kill("SIGKILL");
    await exited;
  };
  onTestFinished(kill);
  let log = "";
  child.stdout.on("data", (text) => (log += text));
  await until(() => /^port \d+\n/m.test(log));
  const bound = Number(/^port (\d+)/m.exec(log)![1]);
  return { port: bound, url: `http://127.0.0.1:${bound}/mcp`, kill, log: () => log };
}

const SCRIPT = `
import std/ai/tools (dispatch)
import std/io (println)
import std/list (map)
import std/mcp (tools, toolsResult)

export func names(server: string) -> Result[[string], string] ! {MCP} =
  Ok(map(\\each. each.schema.name, toolsResult(server)?))

export func calls(wanted: [(string, string)]) -> [string] ! {IO, MCP} {
  let offered = tools("s");
  map(\\pair. {
    let (name, arguments) = pair;
    println(name);
    dispatch(offered, {id: "1", name: name, arguments: arguments}).content
  }, wanted)
}`;

/** A runtime on this manifest, with a script that lists tools and calls them. */
export async function project(manifest: string, env = {}) {
  const folder = temporaryFolder({ "aifx.toml": manifest });
  const { runtime, warnings } = await testRuntime({ manifest: join(folder, "aifx.toml"), env });
  const program = await runtime.compile({ source: SCRIPT });
  const run = async (entry: string, argument: unknown, options = {}) => {
    const given = { entry, args: [argument], caps: ["IO", "MCP"], stdout: () => {}, ...options };
    return (await program.run(given)).value;
  };
  /** Each call is a tool's name, or its name and arguments. `stdout` is told of each beforehand. */
  const call = (calls: (string | [string, unknown])[], options = {}) => {
    const pairs = calls.map((each) => (typeof each === "string" ? [each, {}] : each));
    const wanted = pairs.map(([name, args]) => [name, JSON.stringify(args)]);
    return run("calls", wanted, options) as Promise<string[]>;
  };
  return { folder, runtime, warnings, call, names: (server = "s") => run("names", server) };
}

/** The processes that the awkward server has started in this folder. */
export function pidsIn(folder: string): string[] {
  const file = join(folder, "pids");
  return existsSync(file) ? readFileSync(file, "utf8").trim().split("\n") : [];
}

/** A zombie has ended, and only waits to be collected. */
export function runningIn(folder: string): string[] {
  return pidsIn(folder).filter((pid) => {
    const { stdout, error } = spawnSync("ps", ["-o", "stat=", "-p", pid], { encoding: "utf8" });
    if (error) throw error;
    return /^\s*[^Z\s]/.test(stdout);
  });
}
