import spawn from "cross-spawn";
import type { ChildProcess, ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";
import { getDefaultEnvironment } from "@modelcontextprotocol/sdk/client/stdio.js";
import { serializeMessage } from "@modelcontextprotocol/sdk/shared/stdio.js";
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import { describeFileError } from "../../support/fault.js";
import type { McpCommand } from "../../support/mcp-config.js";
import { decodedWeight, Received } from "../../support/system/response-body.js";
import type { Inbox } from "./inbox.js";
import { MAX_MESSAGE_BYTES, McpFailure, TOO_LARGE, waitAtMost } from "./link.js";
import type { Link, OnLost, Variables } from "./link.js";

/** Far more is kept than shown, so that a secret is whole when it is hidden. */
const LOG_KEPT = 32_000;
const LOG_SHOWN = 2_000;
const STRAY_LINE = "(it wrote a line that is not JSON-RPC to standard output)\n";

/** A server on standard input and output. The SDK's own transport would leave its children behind. */
export class ProcessLink implements Link {
  readonly transport: Transport = {
    start: () => Promise.resolve(this.start()),
    // It resolves once the server has room for the message, or has gone.
    send: (message) =>
      new Promise((resolve) => {
        this.group?.child.stdin.write(serializeMessage(message), () => resolve());
      }),
    // The connection releases the link, once it has noted why.
    close: () => Promise.resolve(),
  };
  private readonly env: Readonly<Record<string, string>>;
  private group: ProcessGroup | undefined;
  private reading: Promise<void> | undefined;
  private log = "";

  constructor(
    private readonly address: McpCommand,
    private readonly variables: Variables,
    private readonly inbox: Inbox,
    private readonly onLost: OnLost,
  ) {
    this.env = Object.fromEntries([
      ...Object.entries(getDefaultEnvironment()),
      ...variables.pass(address.passedEnv),
      ...Object.entries(address.env).map(
        ([name, template]) => [name, variables.fill(template, name)] as const,
      ),
    ]);
  }

  logTail(): string {
    const plain = stripVTControlCharacters(this.log).replace(/[^\P{Cc}\n\t]/gu, "");
    const log = this.variables.secrets.inFailure(plain).trim();
    if (log === "") return "";
    const tail = log.length > LOG_SHOWN ? `…${log.slice(-LOG_SHOWN).replace(/^\p{Cs}/u, "")}` : log;
    return `\nIts standard error ended with:\n${tail.replace(/^/gm, "  ")}`;
  }

  async release(): Promise<void> {
    await this.group?.stop();
    // A server may answer and exit at once.
    await this.reading;
    this.transport.onclose?.();
  }

  private start(): void {
    const { command, args, folder } = this.address;
    this.group = new ProcessGroup(command, args, folder, this.env);
    const { child } = this.group;
    child.on("error", (error) => {
      const hint = /\s/.test(command) ? "; give its arguments in `args`" : "";
      const shown = this.variables.secrets.inFailure(command);
      this.onLost(`cannot be started with \`${shown}\`: ${describeFileError(error)}${hint}`);
    });
    child.on("exit", (code, signal) => {
      this.onLost(signal ? `was ended by ${signal}` : `exited with code ${code}`);
    });
    // A write fails when the server has gone, which its exit reports better.
    child.stdin.on("error", () => undefined);
    this.reading = this.readLines(child.stdout).catch(this.onLost);
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      this.log = (this.log + text).slice(-LOG_KEPT);
    });
  }

  private async readLines(output: AsyncIterable<Buffer>): Promise<void> {
    const { work } = this.inbox;
    let line = new Received(work);
    for await (const chunk of output) {
      for (let start = 0; start < chunk.length;) {
        const end = chunk.indexOf("\n", start) + 1;
        line.add(chunk.subarray(start, end || undefined));
        if (line.length > MAX_MESSAGE_BYTES) throw new McpFailure(TOO_LARGE);
        if (end === 0) break;
        await this.readLine(line.take());
        line = new Received(work);
        start = end;
      }
    }
  }

  private async readLine(bytes: Buffer): Promise<void> {
    const work = this.inbox.work.part();
    work.hold(decodedWeight(bytes));
    const messages = await this.inbox.read(bytes.toString());
    work.end();
    // Servers do print banners and logs among their messages.
    if (!messages && !this.log.endsWith(STRAY_LINE)) this.log += STRAY_LINE;
    for (const message of messages ?? []) this.transport.onmessage?.(message);
  }
}

const HAS_GROUPS = process.platform !== "win32";
const AFTER_END_OF_INPUT_MS = 500;
const AFTER_SIGTERM_MS = 1_000;
const LAST_OUTPUT_MS = 500;
const POLL_MS = 20;

/**
 * Waits for its input to close, which the system does however this process ends, even by SIGKILL.
 * That needs no handler for signals or for `exit`, which belong to the host.
 */
const WATCHDOG = 'read _; kill -s TERM -- "-$1" && sleep 1 && kill -s KILL -- "-$1"';

/** A child process and all that it starts, which outlive neither `stop` nor this process. */
class ProcessGroup {
  readonly child: ChildProcessWithoutNullStreams;
  private readonly watchdog: ChildProcess | undefined;
  private readonly exited: Promise<unknown>;
  private readonly drained: Promise<unknown>;

  constructor(
    command: string,
    args: readonly string[],
    cwd: string,
    env: Readonly<Record<string, string>>,
  ) {
    const options = { cwd, env, detached: HAS_GROUPS, windowsHide: true };
    this.child = spawn(command, args, options) as ChildProcessWithoutNullStreams;
    this.exited = once(this.child, "exit").catch(() => undefined);
    this.drained = once(this.child, "close").catch(() => undefined);
    const { pid } = this.child;
    if (HAS_GROUPS && pid !== undefined) {
      this.watchdog = spawn("/bin/sh", ["-c", WATCHDOG, "aifx-watchdog", String(pid)], {
        env: { PATH: process.env.PATH },
        detached: true,
        stdio: ["pipe", "ignore", "ignore"],
      });
      // Without a shell there is no watchdog, and `stop` still works.
      this.watchdog.on("error", () => undefined);
    }
  }

  /** Closes its input, then asks it to end, then kills it. Never rejects. */
  async stop(): Promise<void> {
    const { pid, stdin, stdout, stderr } = this.child;
    if (pid === undefined) return;
    stdin.end();
    await waitAtMost(AFTER_END_OF_INPUT_MS, this.exited);
    if (HAS_GROUPS) await endGroup(pid);
    else if (this.child.exitCode === null) await endTree(pid);
    // A process that left the group may hold the pipes open.
    await waitAtMost(LAST_OUTPUT_MS, this.drained);
    for (const stream of [stdin, stdout, stderr]) stream.destroy();
    this.watchdog?.kill("SIGKILL");
  }
}

async function endGroup(leader: number): Promise<void> {
  if (!signalGroup(leader, "SIGTERM")) return;
  for (let waited = 0; waited < AFTER_SIGTERM_MS; waited += POLL_MS) {
    await sleep(POLL_MS);
    if (!signalGroup(leader, 0)) return;
  }
  signalGroup(leader, "SIGKILL");
}

/** Whether the group still had a member. */
function signalGroup(leader: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(-leader, signal);
  } catch {
    return false;
  }
}

function endTree(root: number): Promise<void> {
  const args = ["/pid", String(root), "/t", "/f"];
  const killer = spawn("taskkill", args, { stdio: "ignore", windowsHide: true });
  return waitAtMost(AFTER_SIGTERM_MS, once(killer, "exit"));
}
