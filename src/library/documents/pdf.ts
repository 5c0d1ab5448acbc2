/** Reads PDFs in a child process, which can be killed whatever a file makes it do. */
import { InputError } from "../../support/fault.js";
import { MEGABYTE } from "../../support/limits.js";
import type { Job, JobPool } from "../../support/system/jobs/pool.js";
import type { Work } from "../../support/work.js";
import type { Section } from "./document.js";
import type { PdfFailure, PdfPart } from "./pdf-job.js";

interface PdfPage {
  readonly text: string;
  readonly isPicture: boolean;
}

const READ_PDF: Job<Uint8Array, PdfFailure | undefined, PdfPart> = {
  activity: "reading a PDF",
  load: () => import("./pdf-job.js?program"),
};

const BASE_TIME_MS = 30_000;
const TIME_PER_MEGABYTE_MS = 20_000;
/** An ordinary file's fonts need this much, however little text it has. */
const MIN_MEMORY_MB = 32;
const STEPS_PER_PAGE = 1000;
const PAGE_BYTES = 200;
const HEADER_WINDOW = 1024;
const MAX_LISTED_PAGES = 20;

function isPdf(bytes: Uint8Array): boolean {
  return Buffer.from(bytes.subarray(0, HEADER_WINDOW)).includes("%PDF-");
}

/** One run's reader. Files take turns, so that parallel loads need the memory of one. */
export class PdfReader {
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly jobs: JobPool,
    private readonly maxMemoryBytes: number,
  ) {}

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

  private async extract(
    bytes: Uint8Array,
    work: Work,
    signal: AbortSignal,
  ): Promise<{ pages: PdfPage[]; title: string }> {
    const pages: PdfPage[] = [];
    let title = "";
    let text = "";
    const onPart = (part: PdfPart): void => {
      if (part.kind === "piece") {
        work.holdText(part.text.length);
        text += part.text;
        return;
      }
      if (part.kind === "title") title = text;
      else {
        work.step(STEPS_PER_PAGE);
        work.hold(PAGE_BYTES);
        pages.push({ text, isPicture: part.isPicture });
      }
      text = "";
    };
    const failed = await this.jobs.run(READ_PDF, bytes, {
      memoryMb: Math.max(this.maxMemoryBytes / MEGABYTE, MIN_MEMORY_MB),
      timeoutMs: BASE_TIME_MS + (TIME_PER_MEGABYTE_MS * bytes.length) / MEGABYTE,
      signal,
      onPart,
    });
    if (failed) throw failure(failed, pages.length);
    return { pages, title };
  }
}

function broken(reason: string): InputError {
  return new InputError(`the PDF is broken: ${reason}`);
}

function failure({ name, message }: PdfFailure, read: number): InputError {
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
