/** Picks the parser for a file. Each built-in one is loaded when it is first needed. */
import { decodeAnyText } from "../../data/encodings/any-text.js";
import { Fault, InputError } from "../../support/fault.js";
import { callHost, type Warn } from "../../support/host-callbacks.js";
import type { JobPool } from "../../support/system/jobs/pool.js";
import type { Work } from "../../support/work.js";
import { extensionOf, markdownTitle, normalExtension } from "./document.js";
import type { DocumentParser, ParserInput, Section } from "./document.js";
import type { PdfReader } from "./pdf.js";

export interface ReaderSetup {
  /** The host's, by extension. */
  readonly parsers: Readonly<Record<string, DocumentParser>>;
  readonly jobs: JobPool;
  readonly maxMemoryBytes: number;
  readonly warn: Warn;
}

export interface ReadOptions {
  readonly source: string;
  readonly extension: string;
  readonly encoding: string;
  readonly selector: string;
  readonly keep_scanned: boolean;
}

const HTML = ["html", "htm", "xhtml"];
const MARKDOWN = ["md", "markdown", "mdx"];

export class DocumentReader {
  private readonly parsers: ReadonlyMap<string, DocumentParser>;
  private pdf: PdfReader | undefined;

  constructor(private readonly setup: ReaderSetup) {
    this.parsers = new Map(
      Object.entries(setup.parsers).map(([extension, parser]) => [
        normalExtension(extension),
        parser,
      ]),
    );
  }

  async read(
    bytes: Uint8Array,
    options: ReadOptions,
    work: Work,
    signal: AbortSignal,
  ): Promise<{ extension: string; sections: readonly Section[] }> {
    const { source } = options;
    const extension =
      normalExtension(options.extension) || extensionOf(source) || evidentExtension(bytes, options);
    try {
      const sections = await this.parse(bytes, { ...options, extension }, work, signal);
      return { extension, sections };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const subject = source ? JSON.stringify(source) : "the document";
      throw new InputError(`cannot read ${subject}: ${error.message}`);
    }
  }

  private async parse(
    bytes: Uint8Array,
    options: ReadOptions,
    work: Work,
    signal: AbortSignal,
  ): Promise<readonly Section[]> {
    const { source, extension } = options;
    const parser = this.parsers.get(extension);
    if (parser) return askHost(parser, bytes, { source, extension, signal }, this.setup.warn);
    if (HTML.includes(extension)) {
      await work.giveWay();
      const { readHtml } = await import("./html.js");
      return [await readHtml(bytes, options, work)];
    }
    if (extension === "pdf") {
      const { PdfReader } = await import("./pdf.js");
      this.pdf ??= new PdfReader(this.setup.jobs, this.setup.maxMemoryBytes);
      return this.pdf.read(bytes, options.keep_scanned, work, signal);
    }
    const content = await decodeAnyText(bytes, { given: options.encoding }, work);
    return [{ content, title: MARKDOWN.includes(extension) ? markdownTitle(content) : "" }];
  }
}

/** For bytes that come with no extension. */
function evidentExtension(bytes: Uint8Array, { selector }: ReadOptions): string {
  const head = new TextDecoder().decode(bytes.subarray(0, 256));
  if (head.startsWith("%PDF-")) return "pdf";
  return selector || /^\s*<(!doctype html|html)[\s>]/i.test(head) ? "html" : "";
}

async function askHost(
  parser: DocumentParser,
  bytes: Uint8Array,
  input: ParserInput,
  warn: Warn,
): Promise<readonly Section[]> {
  const culprit = `the parser for \`.${input.extension}\``;
  const answer: unknown = await callHost(culprit, () => parser(bytes, input), input.signal, warn);
  if (Array.isArray(answer) && answer.every(isSection)) return answer;
  const { error } = (answer ?? {}) as { error?: unknown };
  if (typeof error === "string") throw new InputError(error);
  const expected = "an array of `{ content, page?, title? }`, or `{ error }`";
  throw new Fault("HostError", `${culprit} must return ${expected}`);
}

function isSection(value: unknown): value is Section {
  const { content, page = 0, title = "" } = (value ?? {}) as Record<string, unknown>;
  return typeof content === "string" && Number.isSafeInteger(page) && typeof title === "string";
}
