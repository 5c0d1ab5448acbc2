/** Reads PDFs in a thread, which can be ended whatever a file makes it do. */
import { on } from "node:events";
import { createRequire } from "node:module";
import { Worker } from "node:worker_threads";
import { Fault } from "../support/fault.js";
import { InputError } from "../support/input-error.js";
import { MEGABYTE } from "../support/limits.js";
import { systemErrorCode } from "../support/system-error.js";
import type { Work } from "../support/work.js";
import type { Section } from "./document.js";
import { servePdfs, type PdfPage, type PdfReport } from "./pdf-thread.js";

const BASE_TIME_MS = 30_000;
const TIME_PER_MEGABYTE_MS = 20_000;
/** What the library needs before it has read anything. */
const LIBRARY_HEAP_MB = 64;
const MIN_BUFFER_BYTES = 32 * MEGABYTE;
const MAX_THREAD_BYTES = 4096 * MEGABYTE;
const STEPS_PER_PAGE = 1000;
const HEADER_WINDOW = 1024;
const MAX_LISTED_PAGES = 20;

function isPdf(bytes: Uint8Array): boolean {
  return Buffer.from(bytes.subarray(0, HEADER_WINDOW)).includes("%PDF-");
}

/** One run's reader. Files take turns, so that parallel loads need the memory of one. */
export class PdfReader {
  private readonly maxBytes: number;
  private thread: Worker | undefined;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(maxMemoryBytes: number) {
    this.maxBytes = Math.min(Math.max(maxMemoryBytes, MIN_BUFFER_BYTES), MAX_THREAD_BYTES);
  }

  async read(
    bytes: Uint8Array,
    keepScanned: boolean,
    work: Work,
    signal: AbortSignal,
  ): Promise<Section[]> {
    if (!isPdf(bytes)) throw broken(bytes.length ? "it has no PDF header" : "the file is empty");
    const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    if (file.lastIndexOf("%%EOF") < file.lastIndexOf("endobj") || !file.includes("%%EOF")) {
      throw broken("it is cut short");
    }
    work.scan(bytes.length);
    const turn = this.queue.then(() => this.extract(bytes, work, signal));
    this.queue = turn.catch(() => undefined);
    const { pages, title } = await turn;
    if (pages.length === 0) throw broken("it has no pages");
    if (!keepScanned) refuseScanned(pages);
    return pages.map(({ text }, index) => ({ content: text, page: index + 1, title }));
  }

  async close(): Promise<void> {
    const { thread } = this;
    this.thread = undefined;
    await thread?.terminate();
  }

  private async extract(
    bytes: Uint8Array,
    work: Work,
    signal: AbortSignal,
  ): Promise<{ pages: PdfPage[]; title: string }> {
    signal.throwIfAborted();
    const thread = (this.thread ??= this.start());
    const allowedMs = Math.ceil(BASE_TIME_MS + (TIME_PER_MEGABYTE_MS * bytes.length) / MEGABYTE);
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    const timer = setTimeout(abort, allowedMs);
    signal.addEventListener("abort", abort);
    const pages: PdfPage[] = [];
    try {
      thread.postMessage(bytes);
      for await (const event of on(thread, "message", { signal: stop.signal })) {
        const [report] = event as [PdfReport];
        if (report.kind === "done") return { pages, title: report.title };
        if (report.kind === "too-large") throw this.outOfMemory();
        if (report.kind === "failed") throw failure(report, pages.length);
        work.step(STEPS_PER_PAGE);
        work.holdText(report.text.length);
        pages.push(report);
      }
      throw new Error("the PDF thread stopped reporting");
    } catch (error) {
      if (!(error instanceof InputError)) await this.close();
      if (systemErrorCode(error) === "ERR_WORKER_OUT_OF_MEMORY") throw this.outOfMemory();
      if (!stop.signal.aborted || signal.aborted) throw error;
      const detail = `reading a PDF took more than ${Math.round(allowedMs / 1000)} s`;
      throw new Fault("LimitExceeded", `time limit exceeded: ${detail}`);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
    }
  }

  private start(): Worker {
    const library = createRequire(import.meta.url).resolve("unpdf");
    const source = `
      const { parentPort, workerData: { maxBytes, library } } = require("node:worker_threads");
      (${servePdfs.toString()})(parentPort, maxBytes, require(library).getResolvedPDFJS);`;
    const thread = new Worker(source, {
      eval: true,
      workerData: { maxBytes: this.maxBytes, library },
      env: {},
      execArgv: [],
      stdout: true,
      stderr: true,
      resourceLimits: { maxOldGenerationSizeMb: LIBRARY_HEAP_MB + this.maxBytes / MEGABYTE },
    });
    // A failure during a read is reported by that read; after one, the next starts a new thread.
    return thread.on("error", () => {
      if (this.thread === thread) this.thread = undefined;
    });
  }

  private outOfMemory(): Fault {
    const detail = `reading a PDF needs more than ${Math.round(this.maxBytes / MEGABYTE)} MB`;
    return new Fault("LimitExceeded", `memory limit exceeded: ${detail}`);
  }
}

function broken(reason: string): InputError {
  return new InputError(`the PDF is broken: ${reason}`);
}

function failure({ name, message }: { name: string; message: string }, read: number): InputError {
  if (name === "PasswordException" || /encryption/i.test(message)) {
    return new InputError("the PDF is encrypted; save a copy without the password");
  }
  if (/cMapUrl|CMap/.test(message)) {
    return new InputError(
      `page ${read + 1} uses a font encoding that the PDF doesn't include; export it again with its fonts`,
    );
  }
  return broken(name === "InvalidPDFException" ? message : `page ${read + 1}: ${message}`);
}

function refuseScanned(pages: readonly PdfPage[]): void {
  const scanned = pages.flatMap(({ isPicture }, index) => (isPicture ? [index + 1] : []));
  if (pages.every(({ text }) => text === "")) {
    const kind = scanned.length > 0 ? "scanned" : "blank or scanned";
    throw new InputError(`the PDF is ${kind}: no page has any text; run it through OCR first`);
  }
  if (scanned.length === 0) return;
  const more = scanned.length - MAX_LISTED_PAGES;
  const listed =
    scanned.slice(0, MAX_LISTED_PAGES).join(", ") + (more > 0 ? ` and ${more} more` : "");
  const subject = scanned.length === 1 ? `page ${listed} has` : `pages ${listed} have`;
  throw new InputError(
    `the PDF is partly scanned: ${subject} pictures but no text; run it through OCR, ` +
      "or set `keep_scanned` to get such pages with empty content",
  );
}
