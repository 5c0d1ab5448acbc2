/** Performs operations, and appends them to a journal file. */
import { closeSync, fdatasync, ftruncateSync, openSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import type { Fault } from "../support/fault.js";
import { describeFileError } from "../support/system-error.js";
import { after } from "../support/work.js";
import { abortFault } from "../effects/abort.js";
import type { Header } from "./format.js";
import type { Ending, Journal, JournalledRun, Operation, Outcome, Perform } from "./journal.js";
import { traitsOf } from "../effects/index.js";
import { journalFault } from "./read.js";
import type { Tape } from "./tape.js";
import { JournalWriter } from "./write.js";

const flushFile = promisify(fdatasync);
/** Prompts and replies are often private. */
const OWNER_ONLY = 0o600;

export interface RecorderOptions extends Pick<Header, "script" | "entry"> {
  readonly path: string;
}

export class Recorder implements Journal {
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
