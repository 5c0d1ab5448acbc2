/** The input as text, and what the readers of each format share. It is read several times over, a piece at a time. */
import { createHash } from "node:crypto";
import { createReadStream, statSync, type Stats } from "node:fs";
import { WESTERN } from "../../../data/encodings/legacy.js";
import { surveyEncoding } from "../../../data/encodings/survey.js";
import {
  markedEncoding,
  unmarkedEncoding,
  utf32Encoding,
} from "../../../data/encodings/unicode.js";
import { describeFileError } from "../../../support/fault.js";
import type { Warn } from "../../../support/host-callbacks.js";
import { MAX_JSON_NESTING, MEGABYTE } from "../../../support/limits.js";
import { listNames, nearestName } from "../../../support/words.js";
import { looseName, type Field, type RowShape } from "../row-shape.js";
import { BadRow, BatchError, quoted, type Json } from "../row.js";

export const MAX_ROW_BYTES = 64 * MEGABYTE;

export type DecimalMark = "point" | "comma";

/** The user's answers to what a file leaves open. */
export interface InputOptions {
  /** A label that `TextDecoder` knows. */
  readonly encoding?: string;
  readonly decimal?: DecimalMark;
  /** 0 for a single column without a header. */
  readonly headerLine?: number;
  /** How many rows at the end are not data. */
  readonly footerRows?: number;
}

export type RowReading = { readonly line?: number } & (
  { readonly data: Json } | { readonly problem: string }
);

/** A file that has been read through once, so that nothing in it can still stop the batch. */
export interface RowSource {
  readonly count: number;
  /** Reading a row is put off until it is asked for, as a rerun skips most. */
  rows(): AsyncIterable<() => RowReading>;
}

export function tryReading(line: number | undefined, read: () => Json): RowReading {
  try {
    return { line, data: read() };
  } catch (error) {
    if (error instanceof BadRow) return { line, problem: error.message };
    throw error;
  }
}

/**
 * Refuses what could not be written as JSON again, on its way to a worker: a number too large to hold
 * would turn into `null`, and deep nesting would overflow the stack.
 */
export function requireWritable(data: Json): Json {
  for (let level = [data], depth = 0; level.length > 0; depth++) {
    const below: Json[] = [];
    for (const part of level) {
      if (part === Infinity || part === -Infinity)
        throw new BadRow("a number is too large to hold");
      if (typeof part !== "object" || part === null) continue;
      if (depth === MAX_JSON_NESTING) {
        throw new BadRow(`it is nested more than ${MAX_JSON_NESTING} levels deep`);
      }
      for (const child of Object.values(part)) below.push(child);
    }
    level = below;
  }
  return data;
}

interface Line {
  readonly line: number;
  readonly text: string;
}

const SAVE_AS_CSV = "save the sheet as CSV UTF-8, and give that file";

/** By the bytes that they start with. */
const NOT_TEXT: readonly (readonly [string, string])[] = [
  ["PK\x03\x04", `it is a workbook (.xlsx, .ods) or another zip archive; ${SAVE_AS_CSV}`],
  ["\xd0\xcf\x11\xe0", `it is an Excel workbook (.xls, or .xlsx with a password); ${SAVE_AS_CSV}`],
  ["\x1f\x8b", "it is compressed with gzip; unpack it first"],
  ["%PDF-", "it is a PDF; rows come from CSV, TSV, JSON or JSON Lines"],
  ["PAR1\x15", "it is a Parquet file; export it as CSV or JSON Lines"],
];

export class InputFile {
  private encoding = "utf-8";

  private constructor(
    readonly path: string,
    private readonly stats: Stats,
    private readonly signal?: AbortSignal,
  ) {}

  static async open(
    path: string,
    encoding: string | undefined,
    warn: Warn,
    signal?: AbortSignal,
  ): Promise<InputFile> {
    const file = new InputFile(path, statOf(path), signal);
    if (file.stats.isDirectory()) throw file.refusal("it is a folder");
    if (!file.stats.isFile()) {
      throw file.refusal("a batch reads its input more than once, so save it to a file first");
    }
    const head = await first(file.bytes(), Buffer.alloc(0));
    const start = head.toString("latin1", 0, 8);
    const problem = NOT_TEXT.find(([magic]) => start.startsWith(magic))?.[1];
    if (problem) throw file.refusal(problem);
    file.encoding = await chooseEncoding(file, head, encoding, warn);
    return file;
  }

  refusal(problem: string, line?: number): BatchError {
    return new BatchError(this.about(problem, line));
  }

  about(message: string, line?: number): string {
    return `${this.path}${line === undefined ? "" : `, line ${line}`}: ${message}`;
  }

  async digest(): Promise<string> {
    const hash = createHash("sha256");
    for await (const bytes of this.bytes()) hash.update(bytes);
    return hash.digest("hex");
  }

  async *bytes(): AsyncGenerator<Buffer> {
    try {
      for await (const bytes of createReadStream(this.path)) {
        if (this.signal?.aborted) throw new BatchError("interrupted");
        this.requireUnchanged();
        yield bytes as Buffer;
      }
      this.requireUnchanged();
    } catch (error) {
      throw error instanceof BatchError ? error : unreadable(this.path, error);
    }
  }

  /** Without a byte-order mark, and with every line end as `\n`. No piece is empty. */
  async *text(): AsyncGenerator<string> {
    let followsReturn = false;
    for await (const piece of this.decoded()) {
      if (piece === "") continue;
      const text = followsReturn && piece.startsWith("\n") ? piece.slice(1) : piece;
      followsReturn = piece.endsWith("\r");
      if (text !== "") yield text.replace(/\r\n?/g, "\n");
    }
  }

  async *lines(): AsyncGenerator<Line> {
    let line = 1;
    let rest = "";
    for await (const piece of this.text()) {
      const texts = piece.split("\n");
      texts[0] = rest + texts[0]!;
      rest = texts.pop()!;
      for (const text of texts) yield { line: line++, text };
      if (rest.length > MAX_ROW_BYTES) throw this.refusal("the line is longer than 64 MB", line);
    }
    if (rest !== "") yield { line, text: rest };
  }

  /** The first few dozen kilobytes. */
  head(): Promise<string> {
    return first(this.text(), "");
  }

  private async *decoded(): AsyncGenerator<string> {
    const decoder = new TextDecoder(this.encoding, { fatal: true });
    try {
      // Without `stream`, some versions of Node read Windows-1252 as Latin-1, which has no €.
      for await (const bytes of this.bytes()) yield decoder.decode(bytes, { stream: true });
      yield decoder.decode();
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
      throw this.refusal(`the text encoding is not ${this.encoding}, or the file is damaged`);
    }
  }

  private requireUnchanged(): void {
    const { size, mtimeMs } = statOf(this.path);
    if (size !== this.stats.size || mtimeMs !== this.stats.mtimeMs) {
      throw this.refusal("the file changed while the batch was reading it");
    }
  }
}

async function chooseEncoding(
  file: InputFile,
  head: Buffer,
  given: string | undefined,
  warn: Warn,
): Promise<string> {
  if (utf32Encoding(head)) throw file.refusal("its text encoding is UTF-32; save it as UTF-8");
  const marked = markedEncoding(head);
  const encoding = marked ?? given ?? unmarkedEncoding(head);
  if (encoding !== "utf-8") return encoding;
  const { notUtf8, utf8, notWestern } = await surveyEncoding(file.bytes());
  if (!notUtf8) return encoding;

  const remedy = "save the file as UTF-8, or name its encoding, as in `--encoding windows-1251`";
  if (marked ?? given) {
    const problem = `the text encoding is UTF-8, but ${quoted(notUtf8.text)} is not; retype it`;
    throw file.refusal(problem, notUtf8.line);
  }
  if (utf8) {
    throw file.refusal(
      `the text encoding is mixed or unknown: ${quoted(notUtf8.text)} is not UTF-8, though ` +
        `line ${utf8.line} has some that is; retype it, ${remedy}`,
      notUtf8.line,
    );
  }
  if (notWestern) {
    throw file.refusal(
      `the text encoding is not UTF-8, and as Windows-1252 it reads ${quoted(notWestern.text)}; ${remedy}`,
      notWestern.line,
    );
  }
  const reading = `the text encoding is not UTF-8, so it is read as Windows-1252: ${quoted(notUtf8.text)}`;
  warn(file.about(`${reading}; if that is wrong, pass \`--encoding\``, notUtf8.line));
  return WESTERN;
}

function statOf(path: string): Stats {
  try {
    return statSync(path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

function unreadable(path: string, error: unknown): BatchError {
  return new BatchError(`cannot read ${path}: ${describeFileError(error)}`);
}

async function first<Item>(items: AsyncIterable<Item>, fallback: Item): Promise<Item> {
  for await (const item of items) return item;
  return fallback;
}

// Checks the names that a file has against the fields that the entry needs.

interface Matching {
  readonly noun: "column" | "key";
  readonly line?: number;
  /** The fields that the file has. */
  readonly found: ReadonlySet<Field>;
  /** All of the file's names, and those that no field has. */
  readonly names: readonly string[];
  readonly extra: readonly string[];
}

/** Refuses a file that lacks what the entry needs, and warns once of what it ignores. */
export function checkColumns(
  file: InputFile,
  shape: RowShape,
  { noun, line, found, names, extra }: Matching,
  warn: Warn,
): void {
  const absent = shape.fields.filter((field) => !found.has(field));
  const hints = absent.flatMap(({ name }) => {
    const nearest = nearestName(looseName(name), extra.map(looseName));
    const similar = extra.find((each) => looseName(each) === nearest);
    return similar === undefined ? [] : [`; did you mean \`${similar}\` to be \`${name}\`?`];
  });
  const missing = found.size === 0 ? absent : absent.filter(({ isRequired }) => isRequired);
  if (missing.length > 0) {
    const wanted = listNames(
      missing.map(({ name }) => name),
      "or",
    );
    const has = `the file has ${listNames(names) || "none"}`;
    throw file.refusal(`there is no ${noun} ${wanted}; ${has}${hints.join("")}`, line);
  }
  if (extra.length > 0 && !shape.rest) {
    const ignored = `ignoring the ${noun}${extra.length > 1 ? "s" : ""} ${listNames(extra)}`;
    warn(file.about(`${ignored}, which the entry doesn't take${hints.join("")}`));
  }
}
