/** A journal in a file: opening it for one run, reading it, and appending to it. */
import {
  closeSync,
  existsSync,
  fdatasync,
  ftruncateSync,
  openSync,
  readFileSync,
  readSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { promisify } from "node:util";
import { abortFault } from "../effects/abort.js";
import { traitsOf } from "../effects/index.js";
import { describeFileError, Fault } from "../support/fault.js";
import { LockedError, lockFile } from "../support/system/file-lock.js";
import { after } from "../support/work.js";
import type { Header } from "./format.js";
import type { Ending, Journal, JournalledRun, Operation, Outcome, Perform } from "./journal.js";
import { Player } from "./player.js";
import { CHUNK_BYTES, journalFault, startsLikeJournal, textInMemory } from "./read.js";
import type { JournalText } from "./read.js";
import type { Tape } from "./tape.js";
import { JournalWriter } from "./write.js";

export const JOURNAL_MODES = ["record", "replay", "resume"] as const;

export interface FileJournalOptions {
  readonly mode: (typeof JOURNAL_MODES)[number];
  readonly path: string;
  /** For the header. */
  readonly script: string;
  readonly entry: string;
  readonly warn: (message: string) => void;
  /** Lets `record` replace a journal. */
  readonly overwrite?: boolean;
  /** Lets `resume` start a journal, at the first effect, if there is none. */
  readonly mayBeNew?: boolean;
  /** Default: true. A caller that holds a lock on the whole folder needs no other. */
  readonly locks?: boolean;
}

export interface FileJournal {
  readonly journal: Journal;
  /** Lets go of the file, once the run has ended. */
  readonly close: () => void;
}

/** Throws a `HostError` fault. The file is not changed before the journal has begun. */
export function openFileJournal(options: FileJournalOptions): FileJournal {
  const { mode, path, locks = true } = options;
  if (mode === "replay") return { journal: new Player(journalFile(path)), close: () => {} };
  let unlock: (() => void) | undefined;
  try {
    if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) {
      throw journalFault(path, "cannot be written: it is not an ordinary file");
    }
    if (locks) unlock = lockFile(path);
    if (mode === "record") requireRoom(options);
    const recorder = new Recorder(options);
    const journal =
      mode === "record" ? recorder : new Player(pastOf(options), { recorder, warn: options.warn });
    const close = (): void => {
      recorder.close();
      unlock?.();
    };
    return { journal, close };
  } catch (error) {
    unlock?.();
    if (error instanceof Fault) throw error;
    if (error instanceof LockedError) throw journalFault(path, error.message);
    throw journalFault(path, `cannot be written: ${describeFileError(error)}`, error);
  }
}

/** Throws a `HostError` fault, now or while it is read. */
export function journalFile(path: string): JournalText {
  const unreadable = (error: unknown): Fault =>
    journalFault(path, `cannot be read: ${describeFileError(error)}`, error);
  try {
    // A pipe can be read only once.
    if (!statSync(path).isFile()) return textInMemory(path, readFileSync(path));
  } catch (error) {
    throw unreadable(error);
  }
  function* chunks(): Generator<Buffer> {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    let file: number | undefined;
    try {
      file = openSync(path, "r");
      for (let length; (length = readSync(file, buffer)) > 0;) yield buffer.subarray(0, length);
    } catch (error) {
      throw unreadable(error);
    } finally {
      if (file !== undefined) closeSync(file);
    }
  }
  return { name: path, chunks };
}

function requireRoom({ path, overwrite }: FileJournalOptions): void {
  const start = existsSync(path) ? startOf(path) : "";
  if (!startsLikeJournal(start)) {
    throw new Fault("HostError", `${path} exists and is not a journal, so it is not overwritten`);
  }
  if (start !== "" && !overwrite) {
    const choices = "resume it, or replace it with `--overwrite` (`overwrite` when embedding)";
    throw journalFault(path, `exists already; ${choices}`);
  }
}

function pastOf({ path, mayBeNew }: FileJournalOptions): JournalText {
  if (existsSync(path)) return journalFile(path);
  if (mayBeNew) return { name: path, chunks: () => [] };
  // Starting afresh after a slip in the name would repeat all that the real journal holds.
  throw journalFault(path, "does not exist; record it first");
}

function startOf(path: string): string {
  const start = Buffer.alloc(64);
  const file = openSync(path, "r");
  try {
    return start.toString("utf8", 0, readSync(file, start));
  } finally {
    closeSync(file);
  }
}

const flushFile = promisify(fdatasync);
/** Prompts and replies are often private. */
const OWNER_ONLY = 0o600;

interface RecorderOptions extends Pick<Header, "script" | "entry"> {
  readonly path: string;
}

class Recorder implements Journal {
  private writer!: JournalWriter;
  private signal!: AbortSignal;
  /** What the file holds already. Anything after it is cut off. */
  private kept = { length: 0, lacksNewline: false };
  private file: number | undefined;
  /** After a write has failed, another would turn a torn last line into damage. */
  private failure: Fault | undefined;
  private lastFlush: Promise<void> = Promise.resolve();
  /** The flush that has yet to begin, and so will cover whatever is written until then. */
  private nextFlush: Promise<void> | undefined;

  constructor(private readonly options: RecorderOptions) {}

  /** With a `past`, the file is untouched until there is something to add. */
  begin(run: JournalledRun, past?: Tape): void | Promise<void> {
    this.signal = run.signal;
    this.writer = new JournalWriter({ ...this.options, run, past, append: this.append });
    if (!past) return this.writer.write();
    this.kept = past.kept;
  }

  step({ alias, ...request }: Operation, perform: Perform): Outcome | Promise<Outcome> {
    const { writer, signal } = this;
    const at = Date.now();
    const began = performance.now();
    const hasStart = traitsOf(request.op).journal === "heavy";
    const started = hasStart && writer.write({ type: "start", ...request, at }, alias);
    const performed = after(started, () => {
      if (signal.aborted) throw abortFault(signal);
      return perform();
    });
    return after(performed, (outcome) => {
      const ms = Math.round(performance.now() - began);
      const written = hasStart
        ? writer.write({ type: "result", id: request.id, ms, ...outcome })
        : writer.write({ type: "effect", ...request, at, ms, ...outcome }, alias);
      return after(written, () =>
        hasStart || outcome.charges ? this.flush().then(() => outcome) : outcome,
      );
    });
  }

  get hasWritten(): boolean {
    return this.writer.hasWritten;
  }

  async end(ending: Ending): Promise<void> {
    if (!this.failure) await this.writer.write({ type: "end", at: Date.now(), ...ending });
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.failure ??= journalFault(this.options.path, "is closed");
  }

  /** Parallel branches share a flush, and go on in the order in which they were written. */
  private flush(): Promise<void> {
    this.nextFlush ??= this.lastFlush = this.lastFlush.then(async () => {
      this.nextFlush = undefined;
      if (this.failure) throw this.failure;
      try {
        await flushFile(this.file!);
      } catch (error) {
        throw this.fail(error);
      }
    });
    return this.nextFlush;
  }

  private readonly append = (text: string): void => {
    if (this.failure) throw this.failure;
    try {
      writeFileSync(this.file ?? this.open(), text);
    } catch (error) {
      throw this.fail(error);
    }
  };

  private open(): number {
    const { path } = this.options;
    this.file = openSync(path, "a", OWNER_ONLY);
    // Windows can't shorten a file through a descriptor that appends.
    const shortener = openSync(path, "r+");
    try {
      ftruncateSync(shortener, this.kept.length);
    } finally {
      closeSync(shortener);
    }
    if (this.kept.lacksNewline) writeFileSync(this.file, "\n");
    return this.file;
  }

  private fail(error: unknown): Fault {
    const problem = `cannot be written: ${describeFileError(error)}`;
    return (this.failure ??= journalFault(this.options.path, problem, error));
  }
}
