import { isAscii } from "node:buffer";
import { pipeline, type Transform } from "node:stream";
import { MEGABYTE } from "../limits.js";
import type { Work } from "../work.js";
import type { RawResponse } from "./connections.js";

/** Brotli is read but not asked for, since each reply in it may take 16 MB just to be unpacked. */
export const ACCEPTED_ENCODINGS = "gzip, deflate";

export interface BodyRules {
  /** Applies both before and after decompression. */
  readonly maxBytes: number;
  readonly refuse: (reason: "size" | "coding", message: string) => Error;
}

/**
 * An HTTP body, decompressed. It is read only as fast as it is taken, and leaving the loop early
 * closes the socket.
 */
export function bodyChunks(
  { body, headers }: RawResponse,
  rules: BodyRules,
  work: Work,
): AsyncGenerator<Buffer> {
  const coding = String(headers["content-encoding"] || "identity").toLowerCase();
  const received = limited(body, rules);
  if (coding === "identity") return received;
  return limited(
    decompressed(received, coding, rules, work.part(), () => body.destroy()),
    rules,
  );
}

/** What `bodyChunks` would give, if it has all come already and needs no more work. */
export function readyBody({ body, headers }: RawResponse, rules: BodyRules): Buffer | undefined {
  const whole = headers["content-encoding"] ? undefined : body.whole;
  return whole && whole.length <= rules.maxBytes ? whole : undefined;
}

/** What a `Buffer` takes beyond its bytes. */
const CHUNK_BYTES = 128;

/** Keeps a body as it arrives, at the expense of `work`. */
export class Received {
  length = 0;
  private readonly chunks: Buffer[] = [];
  private readonly work: Work;

  constructor(work: Work) {
    this.work = work.part();
  }

  add(chunk: Buffer): void {
    // Once for the chunk, and once for its place in the whole.
    this.work.hold(CHUNK_BYTES + 2 * chunk.length);
    this.length += chunk.length;
    // A short chunk would keep alive all that was read from the socket with it.
    this.chunks.push(2 * chunk.length < chunk.buffer.byteLength ? Buffer.from(chunk) : chunk);
  }

  /** Gives it all, once. From then on it is for the caller to charge. */
  take(): Buffer {
    const { chunks } = this;
    const bytes = chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);
    this.drop();
    return bytes;
  }

  drop(): void {
    this.chunks.length = 0;
    this.work.end();
  }
}

/** The whole body, or its start once that is `enough` bytes. */
export async function receive(
  chunks: AsyncIterable<Buffer>,
  work: Work,
  enough = Infinity,
): Promise<Buffer> {
  const received = new Received(work);
  for await (const chunk of chunks) {
    received.add(chunk);
    if (received.length >= enough) break;
    await work.giveWay();
  }
  return received.take();
}

/** The most that the bytes can take once they are decoded. */
export function decodedWeight(bytes: Buffer): number {
  return isAscii(bytes) ? bytes.length : 2 * bytes.length;
}

async function* limited(
  chunks: AsyncIterable<Buffer>,
  { maxBytes, refuse }: BodyRules,
): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > maxBytes) {
      throw refuse("size", `the reply is larger than the limit of ${maxBytes / MEGABYTE} MB`);
    }
    yield chunk;
  }
}

async function* decompressed(
  chunks: AsyncGenerator<Buffer>,
  coding: string,
  rules: BodyRules,
  work: Work,
  close: () => void,
): AsyncGenerator<Buffer> {
  try {
    const first = await chunks.next();
    // The reply to HEAD names the coding of a body that it doesn't have.
    if (first.done) return;
    if (coding === "br") work.hold(brotliWindow(first.value));
    const decompressor = await decompressorFor(coding, first.value, rules);
    decompressor.write(first.value);
    yield* pipeline(chunks, decompressor, ignore) as AsyncIterable<Buffer>;
  } finally {
    close();
    work.end();
  }
}

async function decompressorFor(
  coding: string,
  start: Buffer,
  { refuse }: BodyRules,
): Promise<Transform> {
  const zlib = await import("node:zlib");
  if (coding === "br") return zlib.createBrotliDecompress();
  if (coding === "gzip" || coding === "x-gzip") return zlib.createUnzip();
  if (coding === "deflate") {
    // Some servers leave out the zlib header, whose low four bits are 8.
    return (start[0]! & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw();
  }
  throw refuse("coding", `the reply has the unknown content encoding ${JSON.stringify(coding)}`);
}

/** The bytes that a stream says its decoder must keep (RFC 7932, 9.1). The smallest are rounded up. */
function brotliWindow([first = 0]: Buffer): number {
  return 2 ** (first & 1 ? 17 + ((first >> 1) & 7) : 16);
}

function ignore(): void {}
