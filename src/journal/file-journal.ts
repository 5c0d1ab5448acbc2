/** Opens a journal file for one run. */
import { closeSync, existsSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { Fault } from "../support/fault.js";
import { describeFileError } from "../support/system-error.js";
import { LockedError, lockFile } from "../support/system/file-lock.js";
import type { Journal } from "./journal.js";
import { Player } from "./player.js";
import { CHUNK_BYTES, journalFault, startsLikeJournal, textInMemory } from "./read.js";
import type { JournalText } from "./read.js";
import { Recorder } from "./recorder.js";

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
