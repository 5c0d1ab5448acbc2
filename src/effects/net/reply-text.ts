import { promisify } from "node:util";
import type { Dispatcher } from "undici";
import { markedEncoding } from "../../support/decode-text.js";
import { MAX_NET_REPLY_BYTES, MEGABYTE } from "../../support/limits.js";
import { systemErrorCode } from "../../support/system-error.js";
import { NetError } from "./net-error.js";

/** The body, decompressed and decoded by its byte-order mark, its charset, or else as UTF-8. */
export async function readReplyText(response: Dispatcher.ResponseData): Promise<string> {
  const bytes = await readBytes(response);
  if (bytes.length === 0) return "";
  const declared = /;\s*charset\s*=\s*"?([\w.:-]+)/i.exec(String(response.headers["content-type"]));
  const encoding = markedEncoding(bytes) ?? declared?.[1] ?? "utf-8";
  try {
    // Without `stream`, Node 20 reads Windows-1252 as Latin-1, and loses € and curly quotes.
    const decoder = new TextDecoder(encoding, { fatal: true });
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    const problem = `the reply (status ${response.statusCode}) cannot be read as ${encoding} text`;
    throw new NetError("Transport", problem);
  }
}

async function readBytes({ body, headers }: Dispatcher.ResponseData): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_NET_REPLY_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  const bytes = Buffer.concat(chunks);
  const coding = String(headers["content-encoding"] || "identity").toLowerCase();
  // The reply to HEAD names the coding of a body that it doesn't have.
  return size === 0 || coding === "identity" ? bytes : decompress(bytes, coding);
}

async function decompress(bytes: Buffer, coding: string): Promise<Buffer> {
  if (!["br", "gzip", "x-gzip", "deflate"].includes(coding)) {
    throw new NetError("Transport", `the reply has the unknown coding ${JSON.stringify(coding)}`);
  }
  const { brotliDecompress, unzip } = await import("node:zlib");
  const expand = coding === "br" ? promisify(brotliDecompress) : promisify(unzip);
  try {
    return await expand(bytes, { maxOutputLength: MAX_NET_REPLY_BYTES });
  } catch (error) {
    throw systemErrorCode(error) === "ERR_BUFFER_TOO_LARGE" ? tooLarge() : error;
  }
}

function tooLarge(): NetError {
  const limit = `${MAX_NET_REPLY_BYTES / MEGABYTE} MB`;
  return new NetError("BodyTooLarge", `the reply is larger than the limit of ${limit}`);
}
