/**
 * A journal as a run needs it: its effects one at a time, in the order in which they finished.
 *
 * It is read twice, and neither pass keeps what it has passed. The first refuses damage before
 * anything runs, and learns what only later lines can tell: which effects no longer count.
 */
import { abortFault } from "../effects/abort.js";
import { traitsOf } from "../effects/index.js";
import { runInTurns, type Pausable } from "../support/work.js";
import type { Header } from "./format.js";
import type { Aliases } from "./ids.js";
import { gaugeOn } from "./journal.js";
import type { Ending, Invocation, JournalledRun, Operation, Outcome } from "./journal.js";
import { JournalReader, type JournalText, type PairedLine } from "./read.js";
import { Redo } from "./redo.js";
import { digestsOf, mapFields, SharedLists } from "./shared-lists.js";
import { digestOf, type Stored } from "./stored.js";

export interface TapedRequest {
  readonly id: string;
  readonly op: string;
  /** Where it starts in the journal, from 1. */
  readonly line: number;
  /** Of its arguments. */
  readonly digest: string;
}

export interface TapedEffect extends TapedRequest {
  readonly outcome: Outcome;
  /** About how much memory it takes. */
  readonly bytes: number;
}

const ENTRY_BYTES = 200;
const BYTES_PER_CHARACTER = 2;
const MAX_SHORT_LENGTH = 64;

export class Tape {
  /** Absent if the run was killed before it had written one. */
  header: Header | undefined;
  /** That of the latest run that wrote to the journal. Version 1 doesn't tell it. */
  invocation: Partial<Invocation> = {};
  ending: Ending | undefined;
  /** What a resumed run's lines come after. */
  kept = { length: 0, lacksNewline: false };
  readonly lists = new SharedLists();
  /** By id: those that have started so far, and have no result. */
  readonly unfinished = new Map<string, TapedRequest>();
  /** By id: those so far that a resumed run has to do again. At the end, the unfinished ones too. */
  readonly toRedo = new Map<string, TapedRequest>();
  /** By id: the last line that says that the effects before it with that id are void. */
  private readonly voidedAt = new Map<string, number>();
  private redo: Redo | undefined;
  private readonly reader: JournalReader;
  private readonly lines: AsyncGenerator<PairedLine, void, void>;
  private readonly gauge: (bytes: number) => void;

  constructor(
    private readonly text: JournalText,
    private readonly run: JournalledRun,
  ) {
    this.reader = new JournalReader(text, run.meter);
    this.lines = this.reader.lines();
    this.gauge = gaugeOn(run.meter);
  }

  /** Those of the lines that have been read. */
  get aliases(): Aliases {
    return this.reader.aliases;
  }

  /** The first pass. Throws a `HostError` fault if the journal is damaged. */
  async survey(isResumed: boolean): Promise<void> {
    const reader = new JournalReader(this.text, this.run.meter);
    const redo = new Redo(reader.aliases);
    const lists = new SharedLists();
    for await (const line of reader.lines()) {
      this.check();
      const turn = runInTurns(this.learn(line, reader, redo, lists), this.run.meter);
      if (turn instanceof Promise) await turn;
      const entries = redo.entries + reader.aliases.size + reader.unfinished.size;
      this.gauge(lists.bytes + ENTRY_BYTES * (entries + this.voidedAt.size));
    }
    const { header, length, lacksNewline } = reader;
    this.header = header;
    this.invocation = this.invocation.arguments ? this.invocation : (header ?? {});
    this.kept = { length, lacksNewline };
    if (!isResumed) return;
    await runInTurns(redo.conclude(this.ending), this.run.meter);
    this.redo = redo;
  }

  /** Gives nothing at the end. What was spent on effects that don't count is booked on the way. */
  async next(): Promise<TapedEffect | undefined> {
    const { reader, unfinished, toRedo, voidedAt, redo, run } = this;
    // The file of a run that is still going on may have grown.
    while (reader.length < this.kept.length) {
      const lengthBefore = reader.length;
      const { done, value: line } = await this.lines.next();
      if (done) break;
      this.check();
      const entries = reader.aliases.size + unfinished.size + toRedo.size + voidedAt.size;
      this.gauge(this.lists.bytes + ENTRY_BYTES * (entries + (redo?.entries ?? 0)));
      if (line.type === "end") run.book(line.charges ?? []);
      if (line.type === "resume") for (const id of line.redo) unfinished.delete(id);
      let request: TapedRequest | undefined;
      if (line.type === "start" || line.type === "effect") {
        const { id, op, args } = line;
        const digesting = runInTurns(digestOfArguments(args, this.lists, reader), run.meter);
        const digest = digesting instanceof Promise ? await digesting : digesting;
        request = { id, op, line: reader.lineNumber, digest };
        if (line.type === "start") unfinished.set(id, request);
      }
      if (line.type !== "result" && line.type !== "effect") continue;

      const { id, result, fault, charges } = line;
      request ??= unfinished.get(id)!;
      unfinished.delete(id);
      const isVoid = request.line < (voidedAt.get(id) ?? 0);
      if (!isVoid && !redo?.includes(id)) {
        const bytes = ENTRY_BYTES + BYTES_PER_CHARACTER * (reader.length - lengthBefore);
        const { op, line: start, digest } = request;
        return { id, op, line: start, digest, outcome: { result, fault, charges }, bytes };
      }
      run.book(charges ?? []);
      if (!isVoid) toRedo.set(id, request);
    }
    if (redo) {
      for (const [id, request] of unfinished) toRedo.set(id, request);
      unfinished.clear();
    }
    await this.close();
    // From here on, whoever writes to the journal counts its lists.
    this.gauge(ENTRY_BYTES * (unfinished.size + toRedo.size));
    return undefined;
  }

  async close(): Promise<void> {
    await this.lines.return();
  }

  matches(recorded: TapedRequest, asked: Operation): boolean | Promise<boolean> {
    return (
      recorded.op === asked.op && runInTurns(this.hasArguments(recorded, asked), this.run.meter)
    );
  }

  private *hasArguments({ digest }: TapedRequest, { op, args }: Operation): Pausable<boolean> {
    if (digest === (yield* digestOfArguments(args, this.lists, this.reader))) return true;
    const older = this.header?.version === 1 && (traitsOf(op).inVersion1?.(args) as Stored[]);
    return !!older && digest === (yield* digestOfArguments(older, this.lists, this.reader));
  }

  private *learn(
    line: PairedLine,
    reader: JournalReader,
    redo: Redo,
    lists: SharedLists,
  ): Pausable {
    this.ending = line.type === "end" ? line : undefined;
    if (line.type === "start" || line.type === "effect") {
      if (redo.hasPassed(line.id)) reader.refuseRepeated(line.id);
      redo.started(line.id, line.op);
      yield* mapFields(line.args, (list) => lists.read(list, placeholdersFor, reader.refuse));
    }
    if (line.type === "result" || line.type === "effect") redo.finished(line.id, line.op, line);
    if (line.type === "resume") {
      if (line.arguments) this.invocation = line;
      for (const id of line.redo) {
        this.voidedAt.set(id, reader.lineNumber);
        redo.withdraw(id);
        yield;
      }
    }
    if (line.type === "resume" || redo.isUntidy) yield* redo.tidy();
  }

  private check(): void {
    if (this.run.signal.aborted) throw abortFault(this.run.signal);
  }
}

/** The arguments, as asked or as written, with each list's digests in its place. */
export function outlineOf(
  args: readonly Stored[],
  lists: SharedLists,
  { refuse }: JournalReader,
  digests = digestsOf,
): Pausable<Stored[]> {
  return mapFields(args, function* (list) {
    return { $digests: yield* lists.read(list, digests, refuse) };
  });
}

function isShort(argument: Stored): boolean {
  if (typeof argument === "string") return argument.length <= MAX_SHORT_LENGTH;
  return argument === null || typeof argument !== "object";
}

function* digestOfArguments(
  args: readonly Stored[],
  lists: SharedLists,
  reader: JournalReader,
): Pausable<string> {
  // Hashing would be most of the work for short arguments, so they stand for themselves.
  if (args.every(isShort)) return JSON.stringify(args);
  return (yield* digestOf(yield* outlineOf(args, lists, reader))).digest;
}

function* placeholdersFor(elements: Stored[]): Pausable<Stored[]> {
  yield;
  return elements.map(() => null);
}
