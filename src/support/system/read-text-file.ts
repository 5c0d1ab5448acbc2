import { closeSync, openSync, readSync } from "node:fs";
import { decodeText, EncodingError } from "../../data/encodings/unicode.js";
import { MEGABYTE } from "../limits.js";
import { describeFileError } from "../system-error.js";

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
  const file = openSync(path, "r");
  try {
    const chunks: Uint8Array[] = [];
    for (let total = 0; total <= maxBytes;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(file, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    return undefined;
  } finally {
    closeSync(file);
  }
}
