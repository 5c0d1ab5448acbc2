import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CLI = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

export interface Options {
  cwd?: string;
  /** The child sees only these, so that no real key or proxy reaches a test. */
  env?: Record<string, string>;
  input?: string;
  onStart?: (child: ChildProcessWithoutNullStreams) => void;
}

/** Runs a Node program to its end. */
export async function node(args: string[], { cwd = ROOT, env, input = "", onStart }: Options = {}) {
  const { PATH, SystemRoot } = process.env;
  const child = spawn(process.execPath, args, { cwd, env: { PATH, SystemRoot, ...env } });
  let stdout = "";
  let stderr = "";
  child.stdout.setEncoding("utf8").on("data", (text) => (stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (stderr += text));
  // A child that never reads may have gone before its input is written.
  child.stdin.on("error", () => {}).end(input);
  onStart?.(child);
  const [code] = await once(child, "close");
  return { code: code as number | null, stdout, stderr };
}

/** Runs the built command. */
export function aifx(args: string[], options?: Options) {
  return node([CLI, ...args], options);
}
