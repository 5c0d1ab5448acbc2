import { markedEncoding } from "../../data/encodings/unicode.js";
import { Fault } from "../../support/fault.js";
import { callHost, tellHost, warnOfLate, type Warn } from "../../support/host-callbacks.js";
import { untilAborted } from "../abort.js";
import { readTooLarge } from "../bounds.js";

export type Input = AsyncIterable<Uint8Array | string> & { readonly isTTY?: boolean };

const LINE_FEED = 0x0a;
const CULPRIT = "reading `stdin`";

/** Standard input as text: UTF-8, or UTF-16 with a byte-order mark. It reads only on demand. */
export class InputReader {
  private chunks: AsyncIterator<Uint8Array | string> | undefined;
  private decoder: InstanceType<typeof TextDecoder> | undefined;
  /** Bytes kept back until it is clear whether they start a byte-order mark. */
  private opening: Uint8Array | undefined;
  private buffered = "";
  private linesRead = 0;
  private ended: boolean;
  /** Input ended at bytes that aren't text. The lines before them can still be read. */
  private undecodable = false;
  /** The lines that a resumed run was given from its journal. */
  private replayed: string[] = [];

  constructor(
    private readonly input: Input | undefined,
    private readonly maxBytes: number,
    private readonly warn: Warn,
  ) {
    this.ended = input === undefined;
  }

  readLine(signal: AbortSignal): string | Promise<string> {
    if (this.replayed.length > 0)
      return this.skipReplayed(signal).then(() => this.readLine(signal));
    if (this.ended || this.buffered.includes("\n")) return this.takeLine();
    return this.fill(signal, (text) => text.includes("\n")).then(() => this.takeLine());
  }

  readAll(signal: AbortSignal): string | Promise<string> {
    if (this.replayed.length > 0) return this.skipReplayed(signal).then(() => this.readAll(signal));
    return this.ended ? this.takeAll() : this.fill(signal, () => false).then(() => this.takeAll());
  }

  /** A person who answers as they did before is giving a new answer. */
  noteLineRead(line: string): void {
    if (!this.input?.isTTY) this.replayed.push(line);
  }

  /** Doesn't wait: a source that is waiting for a keyboard would never answer. */
  close(): void {
    this.ended = true;
    tellHost(
      "closing `stdin`",
      () => this.chunks?.return?.(),
      (fault) => warnOfLate(fault, this.warn),
    );
  }

  /** Input that starts with all the replayed lines is the old input over again, not its rest. */
  private async skipReplayed(signal: AbortSignal): Promise<void> {
    let start = 0;
    for (const line of this.replayed.splice(0)) {
      if (!this.ended && !this.buffered.includes("\n", start)) {
        await this.fill(signal, (text) => text.includes("\n"));
      }
      const end = this.buffered.indexOf("\n", start) + 1 || this.buffered.length;
      if (this.buffered.slice(start, end).replace(/\r?\n?$/, "") !== line) return;
      start = end;
    }
    this.buffered = this.buffered.slice(start);
  }

  private takeLine(): string {
    const end = this.buffered.indexOf("\n");
    const line = end < 0 ? this.takeAll() : this.buffered.slice(0, end);
    this.buffered = this.buffered.slice(end + 1);
    this.linesRead++;
    return line.endsWith("\r") ? line.slice(0, -1) : line;
  }

  private takeAll(): string {
    const text = this.buffered;
    if (this.undecodable) {
      const line = this.linesRead + text.split("\n").length;
      const message = `standard input has an unsupported text encoding at line ${line}; convert it to UTF-8`;
      throw new Fault("ScriptError", message);
    }
    this.buffered = "";
    return text;
  }

  private async fill(signal: AbortSignal, isEnough: (text: string) => boolean): Promise<void> {
    while (!this.ended) {
      if (this.buffered.length > this.maxBytes) throw readTooLarge("standard input", this.maxBytes);
      const next = await untilAborted(
        callHost(CULPRIT, () => this.nextChunk(), signal, this.warn),
        signal,
      );
      if (next.done) this.ended = true;
      const chunk = next.done ? new Uint8Array() : next.value;
      const text = typeof chunk === "string" ? chunk : this.decode(chunk);
      this.buffered += text;
      if (isEnough(text)) return;
    }
  }

  private async nextChunk(): Promise<IteratorResult<Uint8Array | string>> {
    this.chunks ??= this.input![Symbol.asyncIterator]();
    const next = await this.chunks.next();
    if (next.done || typeof next.value === "string" || ArrayBuffer.isView(next.value)) return next;
    throw new TypeError("it must give strings or bytes");
  }

  private decode(chunk: Uint8Array): string {
    let bytes = chunk;
    if (!this.decoder) {
      bytes = this.opening ? Buffer.concat([this.opening, chunk]) : chunk;
      if (bytes.length < 2 && !bytes.includes(LINE_FEED) && !this.ended) {
        this.opening = bytes.slice();
        return "";
      }
      this.decoder = new TextDecoder(markedEncoding(bytes) ?? "utf-8", { fatal: true });
    }
    let text = "";
    try {
      // Line by line, so that a bad byte costs only its own line and those after it.
      for (let start = 0; start < bytes.length;) {
        const end = bytes.indexOf(LINE_FEED, start) + 1 || bytes.length;
        text += this.decoder.decode(bytes.subarray(start, end), { stream: true });
        start = end;
      }
      if (this.ended) text += this.decoder.decode();
    } catch {
      this.ended = this.undecodable = true;
    }
    return text;
  }
}
