/**
 * A batch's output. The file itself is the record of which rows are finished, so nothing can
 * disagree with it: a row is done when its line is there, and only then is its journal removed.
 * The line of a row that met an outage lasts until the next invocation, which resumes the row.
 */
import * as fs from "node:fs";
import { describeFileError, systemErrorCode } from "../../../support/fault.js";
import { LockedError, lockFile } from "../../../support/system/file-lock.js";
import { retryWhileBusy } from "../../../support/system/files.js";
import { listNames } from "../../../support/words.js";
import { BatchError, isOutage, isPlainObject, type RowResult } from "../row.js";
import isOutputLine from "../schemas.js?outputSchema.validator";
import { LineWriter, mendEnd, storedLines, type StoredLine } from "./line-file.js";
import { differences, Sidecar, type BatchDescription, type Identity } from "./sidecar.js";

interface OutputOptions {
  readonly path: string;
  readonly identity: Identity;
  /** The files that the batch reads, by what to call them. */
  readonly sources: Readonly<Record<string, string>>;
  /** The default model of this invocation, which may differ from that of an earlier one. */
  readonly model?: string;
  readonly warn?: (message: string) => void;
  /** Discards the earlier results. */
  readonly restart?: boolean;
  /** Takes the failed rows' lines out, so that they are run again. */
  readonly retryFailed?: boolean;
  /** Rows keep their journals here, so one that met an outage can go on without repeating itself. */
  readonly resumesOutages?: boolean;
}

interface Contents {
  readonly finished: RowSet;
  readonly failed: number;
  /** Of the failed rows, those that met an outage. */
  readonly outages: RowSet;
}

const LINE_START = '{"row":';

export class BatchOutput {
  readonly finished: RowSet;
  failed: number;
  /** How many of the failed rows the next invocation will resume. */
  outages = 0;
  private readonly writer: LineWriter;
  /** Rows whose lines may not be on the disk yet. */
  private unflushed: number[] = [];
  private flushing: Promise<void> | undefined;
  private flushFailure: Error | undefined;

  private constructor(
    readonly path: string,
    readonly id: string,
    readonly sidecar: Sidecar,
    contents: Contents,
    private readonly unlock: () => void,
    private readonly resumesOutages: boolean,
  ) {
    ({ finished: this.finished, failed: this.failed } = contents);
    this.writer = new LineWriter(path);
  }

  /** Throws a `BatchError`, and then has lost nothing. */
  static async open(options: OutputOptions): Promise<BatchOutput> {
    let unlock: (() => void) | undefined;
    try {
      const path = checkedPath(options);
      unlock = lockFile(path);
      const sidecar = new Sidecar(path);
      const { id, contents } = await prepare({ ...options, path }, sidecar);
      return new BatchOutput(path, id, sidecar, contents, unlock, options.resumesOutages ?? false);
    } catch (error) {
      unlock?.();
      if (error instanceof LockedError) throw new BatchError(`${options.path} ${error.message}`);
      throw writeError(options.path, error);
    }
  }

  write(row: number, result: RowResult): void {
    try {
      if (this.flushFailure) throw this.flushFailure;
      this.writer.append(JSON.stringify({ row, ...result }));
    } catch (error) {
      throw writeError(this.path, error);
    }
    this.finished.add(row);
    if ("error" in result) this.failed++;
    if (this.resumesOutages && "error" in result && isOutage(result.error)) {
      this.outages++;
      return;
    }
    this.unflushed.push(row);
    this.flushing ??= this.flush();
  }

  async close(): Promise<void> {
    await this.flushing;
    this.writer.close();
    this.unlock();
    if (this.flushFailure) throw writeError(this.path, this.flushFailure);
  }

  /** One flush serves all the rows that finished during the one before. */
  private async flush(): Promise<void> {
    try {
      while (this.unflushed.length > 0) {
        const rows = this.unflushed.splice(0);
        await this.writer.flush();
        for (const row of rows) this.sidecar.removeJournal(row);
      }
    } catch (error) {
      this.flushFailure = error as Error;
    }
    this.flushing = undefined;
  }
}

export function writeError(path: string, error: unknown): unknown {
  if (systemErrorCode(error) === undefined) return error;
  return new BatchError(`cannot write ${path}: ${describeFileError(error)}`);
}

/** A link is followed, so that one file has one lock and one sidecar. */
function checkedPath({ path, sources }: OutputOptions): string {
  const stats = fs.statSync(path, { throwIfNoEntry: false, bigint: true });
  if (!stats) return path;
  if (!stats.isFile()) throw new BatchError(`cannot write ${path}: it is not an ordinary file`);
  for (const [role, source] of Object.entries(sources)) {
    const { dev, ino } = fs.statSync(source, { bigint: true });
    if (dev === stats.dev && ino === stats.ino) {
      throw new BatchError(
        `${path} is the ${role}, so it is not overwritten; choose another \`--output\``,
      );
    }
  }
  return fs.lstatSync(path).isSymbolicLink() ? fs.realpathSync(path) : path;
}

async function prepare(
  options: OutputOptions,
  sidecar: Sidecar,
): Promise<{ id: string; contents: Contents }> {
  const { path, identity, restart, retryFailed, resumesOutages } = options;
  const size = fs.statSync(path, { throwIfNoEntry: false })?.size;
  let description = sidecar.read();
  if (!description && size) {
    throw new BatchError(
      `${path} exists, and without ${sidecar.folder} it is not known as a batch's output, ` +
        "so it is not overwritten; remove it, or choose another `--output`",
    );
  }
  // Even a restart discards only what a batch wrote.
  let { last, ...contents } = await scan(path, description?.rows ?? 0);
  if (!description || size === undefined || restart) {
    if (size) fs.truncateSync(path);
    description = sidecar.start(identity);
    contents = { finished: new RowSet(identity.rows), failed: 0, outages: new RowSet(0) };
    last = undefined;
  }
  const changes = differences(description, identity);
  if (changes.length > 0) {
    throw new BatchError(
      `${path} belongs to another batch: ${changes.join(", and ")}; to go on, put things back ` +
        "as they were; to run every row anew, choose another `--output`, or discard this one with `--restart`",
    );
  }
  mendEnd(path, last);
  for (const row of sidecar.startedRows()) {
    const isResumed = !retryFailed && contents.outages.has(row);
    if (contents.finished.has(row) && !isResumed) sidecar.removeJournal(row);
  }
  if (retryFailed ? contents.failed > 0 : resumesOutages && contents.outages.size > 0) {
    await dropLines(path, sidecar.draft, retryFailed ? hasFailed : hasMetOutage);
    contents = await scan(path, identity.rows);
  }
  noteModel(options, description, contents, sidecar);
  return { id: description.id, contents };
}

/** The model may change, as after an outage, but nobody should take old answers for the new one's. */
function noteModel(
  { path, model, warn }: OutputOptions,
  description: BatchDescription,
  { finished }: Contents,
  sidecar: Sidecar,
): void {
  if (model === undefined) return;
  const keepsWork = finished.size > 0 || sidecar.startedRows().length > 0;
  const earlier = keepsWork ? (description.models ?? []) : [];
  const others = earlier.filter((name) => name !== model);
  const isFinished = finished.size === description.rows;
  if (others.length > 0) {
    const kept = `${path} keeps answers from ${listNames(others)}`;
    const now = isFinished ? "no row is left" : "only the rows that are left are";
    warn?.(
      `${kept}, and ${now} for \`${model}\`; to run every row anew, pass \`--restart\`, or choose another \`--output\``,
    );
  }
  const isNoted = earlier.includes(model);
  if (!isFinished && !isNoted) sidecar.write({ ...description, models: [...earlier, model] });
}

async function scan(path: string, rows: number): Promise<Contents & { last?: StoredLine }> {
  const finished = new RowSet(rows);
  const outages = new RowSet(rows);
  let failed = 0;
  let last: StoredLine | undefined;
  const refuse = ({ line }: StoredLine, problem: string): never => {
    throw new BatchError(
      `${path}, line ${line}: ${problem}, so the file is left as it is; ` +
        "remove the line or the file, or choose another `--output`",
    );
  };
  const foreign = "this is not a row that the batch wrote";
  for await (const stored of storedLines(path)) {
    if (last && !last.data) refuse(last, foreign);
    last = stored;
    const { data, text } = stored;
    if (!data && isTorn(text)) continue;
    const row = data?.row as number;
    if (!isOutputLine(data) || row > rows) refuse(stored, foreign);
    if (finished.has(row)) refuse(stored, `row ${row} is there twice`);
    finished.add(row);
    if (hasFailed(stored)) failed++;
    if (hasMetOutage(stored)) outages.add(row);
  }
  return { finished, failed, outages, last };
}

function hasFailed({ data }: StoredLine): boolean {
  return data?.error !== undefined;
}

function hasMetOutage({ data }: StoredLine): boolean {
  return isPlainObject(data?.error) && isOutage(data.error);
}

/** After a power cut, the end of a file may be zeros. */
function isTorn(text: string): boolean {
  return LINE_START.startsWith(text.slice(0, LINE_START.length).replaceAll("\0", ""));
}

async function dropLines(
  path: string,
  draft: string,
  isDropped: (line: StoredLine) => boolean,
): Promise<void> {
  fs.writeFileSync(draft, "");
  const writer = new LineWriter(draft);
  try {
    for await (const line of storedLines(path)) {
      if (line.data && !isDropped(line)) writer.append(line.text);
    }
    await writer.flush();
  } finally {
    writer.close();
  }
  fs.chmodSync(draft, fs.statSync(path).mode);
  retryWhileBusy(() => fs.renameSync(draft, path));
}

/** Row numbers, at one bit each: a million take 125 KB, in whatever order they finish. */
export class RowSet {
  private readonly bits: Uint8Array;
  size = 0;

  constructor(largest: number) {
    this.bits = new Uint8Array((largest >>> 3) + 1);
  }

  has(row: number): boolean {
    return ((this.bits[row >>> 3] ?? 0) & (1 << (row & 7))) !== 0;
  }

  add(row: number): void {
    if (!this.has(row)) this.size++;
    this.bits[row >>> 3]! |= 1 << (row & 7);
  }
}
