/** Performs operations, and appends them to a journal file. */
import { closeSync, fdatasync, ftruncateSync, openSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import type { Fault } from "../../support/fault.js";
import { describeFileError } from "../../support/system-error.js";
import type { Header, Line } from "./format.js";
import type { Ending, Journal, Operation, Outcome, Perform } from "./journal.js";
import { isLight } from "./operations.js";
import { journalFault, type Recording } from "./read.js";
import { ListWriter } from "./shared-lists.js";

const flushFile = promisify(fdatasync);
/** Prompts and replies are often private. */
const OWNER_ONLY = 0o600;

export interface RecorderOptions {
  readonly path: string;
  /** What the file holds already. Anything after it is cut off. */
  readonly kept: Pick<Recording, "length" | "lacksNewline" | "listCount">;
  readonly firstLine: Header | Line;
}

export class Recorder implements Journal {
  private readonly lists: ListWriter;
  private file: number | undefined;
  /** After a write has failed, another would turn a torn last line into damage. */
  private failure: Fault | undefined;
  private lastFlush: Promise<void> = Promise.resolve();
  /** The flush that has yet to begin, and so will cover whatever is written until then. */
  private nextFlush: Promise<void> | undefined;

  constructor(private readonly options: RecorderOptions) {
    this.lists = new ListWriter(options.kept.listCount);
  }

  /** Until this or a first step, the file is untouched. */
  open(): number {
    if (this.file !== undefined) return this.file;
    const { path, kept, firstLine } = this.options;
    try {
      this.file = openSync(path, "a", OWNER_ONLY);
      // Windows can't shorten a file through a descriptor that appends.
      const shortener = openSync(path, "r+");
      try {
        ftruncateSync(shortener, kept.length);
      } finally {
        closeSync(shortener);
      }
      writeFileSync(this.file, `${kept.lacksNewline ? "\n" : ""}${JSON.stringify(firstLine)}\n`);
      return this.file;
    } catch (error) {
      throw this.fail(error);
    }
  }

  step({ id, op, args }: Operation, perform: Perform): Outcome | Promise<Outcome> {
    const at = Date.now();
    const began = performance.now();
    const request = (): Operation => ({ id, op, args: this.lists.shorten(args) });
    if (!isLight(op)) this.write({ type: "start", ...request(), at });

    const finish = (outcome: Outcome): Outcome | Promise<Outcome> => {
      const ms = Math.round(performance.now() - began);
      if (isLight(op)) this.write({ type: "effect", ...request(), at, ms, ...outcome });
      else this.write({ type: "result", id, ms, ...outcome });
      if (isLight(op) && !outcome.charges) return outcome;
      return this.flush().then(() => outcome);
    };
    const outcome = perform();
    return outcome instanceof Promise ? outcome.then(finish) : finish(outcome);
  }

  get isOpen(): boolean {
    return this.file !== undefined;
  }

  end(ending: Ending): void {
    if (!this.failure) this.write({ type: "end", at: Date.now(), ...ending });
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
        await flushFile(this.open());
      } catch (error) {
        throw this.fail(error);
      }
    });
    return this.nextFlush;
  }

  private write(line: Line): void {
    if (this.failure) throw this.failure;
    const file = this.open();
    try {
      writeFileSync(file, `${JSON.stringify(line)}\n`);
    } catch (error) {
      throw this.fail(error);
    }
  }

  private fail(error: unknown): Fault {
    const problem = `cannot be written: ${describeFileError(error)}`;
    return (this.failure ??= journalFault(this.options.path, problem, error));
  }
}
