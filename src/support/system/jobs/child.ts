/** The host's side of one child process. */
import { spawn, type ChildProcess } from "node:child_process";
import type { Socket } from "node:net";
import { dirname } from "node:path";
import { deserialize } from "node:v8";
import { MEGABYTE } from "../../limits.js";
import { Turns } from "../../work.js";
import { frame, LENGTH_BYTES, MAX_REPORT_BYTES, OUT_OF_MEMORY, REPORTS_FD } from "./protocol.js";
import type { Report } from "./protocol.js";
import type { ChildSettings } from "./serve.js";

/** The program comes down the pipe, so it needs no file, wherever a bundler has put our code. */
const BOOTSTRAP = `
  function read(size) {
    const bytes = Buffer.allocUnsafeSlow(size);
    for (let filled = 0; filled < size; ) {
      filled += require("node:fs").readSync(0, bytes, filled, size - filled) || process.exit();
    }
    return bytes;
  }
  const receive = () => read(read(${LENGTH_BYTES}).readUInt32LE());
  const program = require("node:v8").deserialize(receive());
  require("node:vm").compileFunction(program, ["require", "receive"])(require, receive);`;

/** For the job's code, before it has read anything. */
const CODE_HEAP_MB = 32;
const YOUNG_HEAP_MB = 4;
/** Enough for the stack that V8 prints after its reason for giving up. */
const MAX_KEPT_STDERR = 32_768;

/** The child has gone. `detail` says how. */
interface Ending {
  readonly kind: "ended";
  readonly isOutOfMemory: boolean;
  readonly detail: string;
}

export class Child {
  /** Bytes of reports so far. */
  receivedBytes = 0;
  isAlive = true;
  private readonly process: ChildProcess;
  private readonly reports: AsyncGenerator<Report, undefined>;
  private readonly ending: Promise<Ending>;

  /** The heap may hold `memoryMb`, and what is outside it as much again. */
  constructor(program: string, memoryMb: number) {
    if (isPackagedApplication()) throw new Error("this executable is not Node itself");
    const heapMb = Math.ceil(CODE_HEAP_MB + memoryMb);
    const flags = [`--max-old-space-size=${heapMb}`, `--max-semi-space-size=${YOUNG_HEAP_MB}`];
    this.process = spawn(process.execPath, [...flags, "--eval", BOOTSTRAP], {
      cwd: dirname(process.execPath),
      env: process.versions.electron ? { ELECTRON_RUN_AS_NODE: "1" } : {},
      stdio: ["pipe", "ignore", "pipe", "pipe"],
      // Ctrl-C goes to a whole group of processes, and what it means is for the host to say.
      detached: process.platform !== "win32",
      windowsHide: true,
    });
    this.ending = this.watchEnd();
    this.reports = this.readReports();
    const maxGrowthBytes = (heapMb + 3 * YOUNG_HEAP_MB + memoryMb) * MEGABYTE;
    this.send(program);
    this.send({ hostPid: process.pid, maxGrowthBytes } satisfies ChildSettings);
  }

  send(value: unknown): void {
    for (const bytes of frame(value)) this.process.stdin?.write(bytes);
  }

  async next(): Promise<Report | Ending> {
    const { value } = await this.reports.next().catch(() => ({ value: undefined }));
    return value ?? this.ending;
  }

  /** An idle child doesn't keep the host alive. */
  setIdle(isIdle: boolean): void {
    for (const handle of [this.process, ...this.pipes]) {
      if (isIdle) handle.unref();
      else handle.ref();
    }
  }

  /** Resolves once the process has gone. */
  async kill(): Promise<void> {
    this.setIdle(false);
    this.process.kill("SIGKILL");
    for (const pipe of this.pipes) pipe.destroy();
    await this.ending;
  }

  /** There are none if the system had no file descriptors left. */
  private get pipes(): Socket[] {
    return (this.process.stdio ?? []).filter(Boolean) as Socket[];
  }

  private watchEnd(): Promise<Ending> {
    let stderr = "";
    // A pipe fails only when the child has gone, which is reported below.
    for (const pipe of this.pipes) pipe.on("error", () => {});
    this.process.stderr?.on("data", (chunk: Buffer) => {
      stderr = (stderr + chunk.toString()).slice(-MAX_KEPT_STDERR);
    });
    return new Promise((resolve) => {
      const end = (detail: string): void => {
        this.isAlive = false;
        resolve({ kind: "ended", isOutOfMemory: OUT_OF_MEMORY.test(stderr), detail });
      };
      this.process.on("error", ({ message }) => end(message));
      this.process.on("close", (code, signal) => {
        const how = signal ? `it was ended by ${signal}` : `it exited with code ${code}`;
        const complaint = /^.*error\b.*$/im.exec(stderr)?.[0].slice(0, 200);
        end(complaint ? `${how} (${complaint})` : how);
      });
    });
  }

  private async *readReports(): AsyncGenerator<Report, undefined> {
    let unread = Buffer.alloc(0);
    const turns = new Turns();
    for await (const chunk of this.process.stdio[REPORTS_FD] as AsyncIterable<Buffer>) {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= LENGTH_BYTES) {
        const end = LENGTH_BYTES + unread.readUInt32LE();
        if (end > LENGTH_BYTES + MAX_REPORT_BYTES) yield { kind: "too-large" };
        if (unread.length < end) break;
        this.receivedBytes += end;
        yield deserialize(unread.subarray(LENGTH_BYTES, end)) as Report;
        unread = unread.subarray(end);
        if (turns.isOver()) await turns.next();
      }
    }
  }
}

/** Starting such an executable would run the host's own program again. */
function isPackagedApplication(): boolean {
  return process.getBuiltinModule("node:sea")?.isSea() === true;
}
