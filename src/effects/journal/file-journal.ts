/** Opens a journal file for one run. */
import { closeSync, existsSync, openSync, readSync, statSync } from "node:fs";
import { Fault } from "../../support/fault.js";
import { describeFileError } from "../../support/system-error.js";
import { LockedError, lockFile } from "../../system/file-lock.js";
import { FORMAT, VERSION, type Header } from "./format.js";
import type { Journal } from "./journal.js";
import { Player } from "./player.js";
import { emptyRecording, journalFault, readJournal, startsLikeJournal, withdraw } from "./read.js";
import { Recorder } from "./recorder.js";
import { effectsToRedo } from "./redo.js";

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
  /** Default: true. A caller that holds a lock on the whole folder needs no other. */
  readonly locks?: boolean;
}

export interface FileJournal {
  readonly journal: Journal;
  /** Lets go of the file, once the run has ended. */
  readonly close: () => void;
}

/** Throws a `HostError` fault, and then has changed nothing. */
export function openFileJournal(options: FileJournalOptions): FileJournal {
  const { mode, path, locks = true } = options;
  if (mode === "replay") return { journal: new Player(path, readJournal(path)), close: () => {} };
  let unlock: (() => void) | undefined;
  try {
    if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) {
      throw journalFault(path, "cannot be written: it is not an ordinary file");
    }
    if (locks) unlock = lockFile(path);
    const { journal, recorder } = mode === "record" ? record(options) : resume(options);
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

interface Opened {
  readonly journal: Journal;
  readonly recorder: Recorder;
}

function record(options: FileJournalOptions): Opened {
  const { path, overwrite, script, entry } = options;
  const start = existsSync(path) ? startOf(path) : "";
  if (!startsLikeJournal(start)) {
    throw new Fault("HostError", `${path} exists and is not a journal, so it is not overwritten`);
  }
  if (start !== "" && !overwrite) {
    const choices = "resume it, or replace it with `--overwrite` (`overwrite` when embedding)";
    throw journalFault(path, `exists already; ${choices}`);
  }
  const firstLine: Header = { format: FORMAT, version: VERSION, script, entry, at: Date.now() };
  const recorder = new Recorder({ path, kept: emptyRecording(), firstLine });
  try {
    recorder.open();
  } catch (error) {
    recorder.close();
    throw error;
  }
  return { journal: recorder, recorder };
}

function resume(options: FileJournalOptions): Opened {
  const { path, warn } = options;
  // Starting afresh after a slip in the name would repeat all that the real journal holds.
  if (!existsSync(path)) throw journalFault(path, "does not exist; record it first");
  const recording = readJournal(path);
  if (!recording.header) return record({ ...options, overwrite: true });
  const redo = new Map(effectsToRedo(recording).map((effect) => [effect.id, effect]));
  const firstLine = { type: "resume", at: Date.now(), redo: [...redo.keys()] } as const;
  withdraw(recording, firstLine.redo);
  const recorder = new Recorder({ path, kept: recording, firstLine });
  return { journal: new Player(path, recording, { recorder, redo, warn }), recorder };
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
