// Runs hostile cases in `host.js`, each host in a process of its own.
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const HOST = fileURLToPath(new URL("host.js", import.meta.url));
/** It only keeps a case that escapes from harming the machine. */
const TIMEOUT_MS = 600_000;
const SMALL_HEAP_MB = 160;

/** The cases' sizes follow the limit, so a small one makes them quick. */
export function smallLimitMb(kind) {
  return { scripts: 20, sources: 2 }[kind] ?? 8;
}

/** Gives a report for each name. A host that dies, or writes to standard error, fails them all. */
export async function runHost(kind, names, { memoryMb, heapMb = SMALL_HEAP_MB }) {
  const args = [`--max-old-space-size=${heapMb}`, HOST, `--memory=${memoryMb}`, kind, ...names];
  const failed = (outcome) => names.map((name) => ({ name, outcome }));
  try {
    const options = { timeout: TIMEOUT_MS, killSignal: "SIGKILL" };
    const { stdout, stderr } = await promisify(execFile)(process.execPath, args, options);
    if (stderr !== "") return failed(`the host wrote: ${stderr}`);
    return stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
  } catch (error) {
    return failed(`the host died (${error.signal ?? error.code}): ${error.stderr}`);
  }
}
