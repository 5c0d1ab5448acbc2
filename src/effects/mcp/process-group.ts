import spawn from "cross-spawn";
import type { ChildProcess, ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { waitAtMost } from "./wait.js";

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
export class ProcessGroup {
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
