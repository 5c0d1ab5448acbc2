/** Loading `node:crypto` costs a start several milliseconds, and most runs never need it. */
import type { Hash } from "node:crypto";

export function sha256(): Hash {
  return process.getBuiltinModule("node:crypto").createHash("sha256");
}

export function randomId(): string {
  return process.getBuiltinModule("node:crypto").randomUUID();
}
