/** Makes a journal's text, wherever that is kept: each line whole and in order, however long it takes. */
import { writeJsonPieces } from "../data/json/write.js";
import { MEGABYTE } from "../support/limits.js";
import { runInTurns, type Pausable } from "../support/work.js";
import { FORMAT, VERSION, type Header, type Line } from "./format.js";
import type { Alias } from "./ids.js";
import { gaugeOn, type JournalledRun } from "./journal.js";
import { mapFields, SharedLists } from "./shared-lists.js";
import type { Stored } from "./stored.js";
import type { Tape } from "./tape.js";

interface WriterOptions extends Pick<Header, "script" | "entry"> {
  readonly run: JournalledRun;
  /** What the journal holds already, read to its end before anything is written. */
  readonly past?: Tape;
  readonly append: (text: string) => void;
}

/** What is kept to find repeated messages: a share of the run's memory, but no more than this. */
const MAX_LIST_BYTES = 16 * MEGABYTE;
const LIST_SHARE = 1 / 8;

export class JournalWriter {
  hasWritten = false;
  private readonly lists: SharedLists;
  private readonly gauge: (bytes: number) => void;
  private readonly writtenAliases = new WeakSet<Alias>();
  /** The last line that has yet to be finished. */
  private busy: Promise<void> | undefined;

  constructor(private readonly options: WriterOptions) {
    this.lists = options.past?.lists ?? new SharedLists();
    this.gauge = gaugeOn(options.run.meter);
  }

  /** Gives a promise only if the line takes a while. With no line, it writes only the opening one. */
  write(line?: Line, alias?: Alias): void | Promise<void> {
    const task = (): void | Promise<void> =>
      runInTurns(this.linesFor(line, alias), this.options.run.meter);
    const written = this.busy ? this.busy.then(task) : task();
    if (!written) return;
    const busy = (this.busy = written.catch(() => {}));
    // Not at once: a later line would be done, and its branch would print, before this one's.
    void busy.then(() =>
      setImmediate(() => {
        if (this.busy === busy) this.busy = undefined;
      }),
    );
    return written;
  }

  private *linesFor(line: Line | undefined, alias: Alias | undefined): Pausable {
    const { run } = this.options;
    if (!this.hasWritten) {
      this.hasWritten = true;
      yield* this.put(this.opening());
    }
    const unwritten: Alias[] = [];
    for (let each = alias; each && !this.writtenAliases.has(each); each = each.outer) {
      unwritten.push(each);
      this.writtenAliases.add(each);
    }
    for (const { name, id } of unwritten.reverse()) yield* this.put({ type: "alias", name, id });
    if (!line) return;
    if (line.type !== "start" && line.type !== "effect") return yield* this.put(line);

    const maxBytes = Math.min(MAX_LIST_BYTES, LIST_SHARE * run.meter.maxBytes);
    const args = yield* mapFields(line.args, (list) =>
      this.lists.write(list as Stored[], maxBytes),
    );
    yield* this.put({ ...line, args });
    this.gauge(this.lists.bytes);
  }

  private opening(): Header | Line {
    const { script, entry, run, past } = this.options;
    const at = Date.now();
    if (!past?.header)
      return { format: FORMAT, version: VERSION, script, entry, at, ...run.invocation };
    const { argv = past.invocation.argv } = run.invocation;
    return { type: "resume", at, redo: [...past.toRedo.keys()], ...run.invocation, argv };
  }

  private put(line: Header | Line): Pausable {
    return writeJsonPieces(line, this.options.append, { ending: "\n" });
  }
}
