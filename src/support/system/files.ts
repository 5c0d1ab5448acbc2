/** Reading and replacing users' files, with care for their size, their encoding and Windows. */
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { decodeText, EncodingError } from "../../data/encodings/unicode.js";
import { randomId } from "../../data/crypto.js";
import { MEGABYTE } from "../limits.js";
import { describeFileError, systemErrorCode } from "../fault.js";

export type TextFile =
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "unreadable" | "too-large"; readonly reason: string }
  | { readonly kind: "encoding"; readonly reason: string; readonly error: EncodingError };

const CHUNK_BYTES = 64 * 1024;

/** Reads a file that a user wrote, in any encoding that `decodeText` knows. */
export function readTextFile(path: string, maxBytes: number): TextFile {
  try {
    return decodeFile(readAtMost(path, maxBytes), maxBytes);
  } catch (error) {
    return { kind: "unreadable", reason: describeFileError(error) };
  }
}

/** Decodes what `readAtMost` gave. */
export function decodeFile(bytes: Uint8Array | undefined, maxBytes: number): TextFile {
  if (!bytes) {
    return {
      kind: "too-large",
      reason: `it is larger than the limit of ${maxBytes / MEGABYTE} MB`,
    };
  }
  try {
    return { kind: "text", text: decodeText(bytes) };
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    return { kind: "encoding", reason: error.message, error };
  }
}

/** Nothing if there is more. Counts what it reads, as a pipe or a device has no size to ask for. */
export function readAtMost(path: string, maxBytes: number): Uint8Array | undefined {
  const file = fs.openSync(path, "r");
  try {
    const chunks: Uint8Array[] = [];
    for (let total = 0; total <= maxBytes;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = fs.readSync(file, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    return undefined;
  } finally {
    fs.closeSync(file);
  }
}

/**
 * Gives an existing file new contents, all at once or not at all. It keeps its mode and owner, and a
 * symbolic link to it stays a link.
 */
export function replaceFile(path: string, contents: Uint8Array): void {
  const target = fs.realpathSync(path);
  const before = fs.statSync(target);
  if (!before.isFile()) throw new Error("it is not an ordinary file");
  // A rename asks only the folder's permission, and would replace a read-only file.
  fs.accessSync(target, fs.constants.W_OK);
  const temporary = join(dirname(target), `.aifx-${randomId()}.tmp`);
  try {
    fs.writeFileSync(temporary, contents, { flag: "wx", mode: 0o600, flush: true });
    const { uid, gid } = fs.statSync(temporary);
    if (uid !== before.uid || gid !== before.gid) fs.chownSync(temporary, before.uid, before.gid);
    fs.chmodSync(temporary, before.mode);
    retryWhileBusy(() => fs.renameSync(temporary, target));
  } catch (error) {
    retryWhileBusy(() => fs.rmSync(temporary, { force: true }));
    throw error;
  }
}

/**
 * Windows refuses to rename, remove or make anew a file that another process has open, as virus
 * scanners and indexers do for a moment with each file that is written.
 */
const BUSY_CODES: readonly unknown[] = ["EPERM", "EBUSY", "EACCES"];
/** Just over a second in all. */
const PAUSES_MS = [5, 10, 20, 40, 80, 160, 320, 640];

/** Elsewhere these codes mean a lack of permission, which no waiting mends. */
export function isBusy(error: unknown): boolean {
  return process.platform === "win32" && BUSY_CODES.includes(systemErrorCode(error));
}

/** Throws the last error if the file stays busy. */
export function retryWhileBusy<Result>(action: () => Result): Result {
  for (const ms of PAUSES_MS) {
    try {
      return action();
    } catch (error) {
      if (!isBusy(error)) throw error;
      pause(ms);
    }
  }
  return action();
}

/** Blocks the thread. */
export function pause(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
