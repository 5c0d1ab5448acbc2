/** What a host and its child process say to each other. Each message is a length, then that many bytes. */
import { serialize } from "node:v8";

/**
 * The default export of a job's file. It runs in the child. What it takes and gives must survive
 * `structuredClone`. A result over `MAX_REPORT_BYTES` has to be cut into parts, each given to `send`.
 */
export type JobWork<Input, Result, Part = never> = (
  input: Input,
  send: (part: Part) => void,
) => Result | Promise<Result>;

export type Report =
  | { readonly kind: "ready" }
  | { readonly kind: "part"; readonly part: unknown }
  | { readonly kind: "done"; readonly result: unknown; readonly isReusable: boolean }
  | { readonly kind: "threw"; readonly message: string }
  | { readonly kind: "too-large" };

/** The host reads a message in one go, which at this size takes a few milliseconds at worst. */
export const MAX_REPORT_BYTES = 256 * 1024;
export const LENGTH_BYTES = 4;
/** Not standard output, where a library may print. */
export const REPORTS_FD = 3;
/** What V8, Node or the child's guard print last when memory has run out. */
export const OUT_OF_MEMORY = /out of memory|allocation failed|invalid size error/i;

export function frame(value: unknown): [length: Buffer, body: Buffer] {
  const body = serialize(value);
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(body.length);
  return [length, body];
}
