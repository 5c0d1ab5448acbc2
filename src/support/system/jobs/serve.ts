/** The child's side: does one job for each input, until the host goes or kills it. */
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { deserialize } from "node:v8";
import { Worker } from "node:worker_threads";
import { describeThrown } from "../../fault.js";
import { frame, MAX_REPORT_BYTES, OUT_OF_MEMORY, REPORTS_FD } from "./protocol.js";
import type { JobWork, Report } from "./protocol.js";

export interface ChildSettings {
  readonly hostPid: number;
  /** How far the whole process may grow: V8's own limit leaves out buffers and compiled code. */
  readonly maxGrowthBytes: number;
}

/** A thread of its own, since the job may never let a timer fire. */
const GUARD = `
  const { workerData: { hostPid, maxBytes } } = require("node:worker_threads");
  setInterval(() => {
    const isTooLarge = process.memoryUsage.rss() > maxBytes;
    if (!isTooLarge && process.ppid === hostPid) return;
    try {
      if (isTooLarge) require("node:fs").writeSync(2, "out of memory");
    } finally {
      process.kill(process.pid, "SIGKILL");
    }
  }, 5);`;
const GUARD_BYTES = 16 * 1024 * 1024;
/** A child that keeps more than this share of its allowance would leave the next job too little. */
const MAX_KEPT_SHARE = 0.5;

/** `receive` waits for the host's next message, and ends the process if there will be none. */
export async function serve(
  work: JobWork<unknown, unknown, unknown>,
  receive: () => Buffer,
): Promise<never> {
  const { hostPid, maxGrowthBytes } = deserialize(receive()) as ChildSettings;
  const startBytes = process.memoryUsage.rss() + GUARD_BYTES;
  const workerData = { hostPid, maxBytes: startBytes + maxGrowthBytes };
  const guard = new Worker(GUARD, { eval: true, workerData });
  await once(guard, "online");
  guard.unref();
  report({ kind: "ready" });

  for (;;) {
    try {
      const result = await work(deserialize(receive()), (part) => report({ kind: "part", part }));
      const isReusable = process.memoryUsage.rss() - startBytes < maxGrowthBytes * MAX_KEPT_SHARE;
      report({ kind: "done", result, isReusable });
    } catch (error) {
      const message = describeThrown(error).slice(0, 1000);
      const isTooLarge = error instanceof RangeError && OUT_OF_MEMORY.test(message);
      report(isTooLarge ? { kind: "too-large" } : { kind: "threw", message });
    }
  }
}

/** Blocks while the host is behind with reading, so nothing piles up on either side. */
function report(message: Report): void {
  const [length, body] = frame(message);
  if (body.length > MAX_REPORT_BYTES) report({ kind: "too-large" });
  else writeFileSync(REPORTS_FD, Buffer.concat([length, body]));
}
