/** Performs a row's operations, and keeps them in Restate as the lines of a journal. */
import { abortFault, untilAborted } from "../effects/abort.js";
import { FORMAT, VERSION, type Header, type Line } from "../effects/journal/format.js";
import type { Ending, Journal, JournalledRun } from "../effects/journal/journal.js";
import type { Operation, Outcome, Perform } from "../effects/journal/journal.js";
import { isLight, isSafeToRepeat } from "../effects/journal/operations.js";
import { OPEN_STREAM, PULL, replyOf } from "../effects/journal/operations.js";
import { Player } from "../effects/journal/player.js";
import { withdraw, type Recording } from "../effects/journal/read.js";
import { effectsToRedo } from "../effects/journal/redo.js";
import { ListWriter } from "../effects/journal/shared-lists.js";
import type { StepLog } from "./step-log.js";

export interface StepRecorderOptions {
  readonly log: StepLog;
  /** What earlier attempts did. */
  readonly recording: Recording;
  /** What messages call the journal. */
  readonly name: string;
  readonly script: string;
  readonly entry: string;
  readonly warn: (message: string) => void;
  /** Aborts when the worker wants to stop. */
  readonly leaving: AbortSignal;
  /** Ends the attempt, so that another worker takes the row. */
  readonly handOver: () => void;
}

export class StepRecorder implements Journal {
  /** Its fault is free of credentials. */
  ending: Ending | undefined;
  readonly warn: (message: string) => void;
  private readonly player: Player | undefined;
  private readonly lists: ListWriter;
  private readonly inFlight = new Set<Promise<unknown>>();
  private openStreams = 0;
  /** Until then there is only a header or a `resume`, which no effect has to wait for. */
  private hasRecorded = false;
  private signal!: AbortSignal;

  constructor(private readonly options: StepRecorderOptions) {
    const { recording, name, script, entry, warn } = options;
    this.warn = warn;
    this.lists = new ListWriter(recording.listCount);
    if (!recording.header) {
      this.write({ format: FORMAT, version: VERSION, script, entry, at: Date.now() });
      return;
    }
    const redo = new Map(effectsToRedo(recording).map((effect) => [effect.id, effect]));
    const ids = [...redo.keys()];
    withdraw(recording, ids);
    this.write({ type: "resume", at: Date.now(), redo: ids });
    const recorder = { isOpen: true, step: this.record.bind(this), end: (): void => {} };
    this.player = new Player(name, recording, { recorder, redo, warn });
  }

  begin(run: JournalledRun): void {
    this.signal = run.signal;
    this.player?.begin(run);
  }

  step(operation: Operation, perform: Perform): Outcome | Promise<Outcome> {
    return this.player ? this.player.step(operation, perform) : this.record(operation, perform);
  }

  countBranches(count: number): void {
    this.player?.countBranches(count);
  }

  beforeFailure(branch: string): Promise<void> | undefined {
    return this.player?.beforeFailure(branch);
  }

  end(ending: Ending): void {
    this.player?.end(ending);
    this.ending = ending;
  }

  private record(operation: Operation, perform: Perform): Outcome | Promise<Outcome> {
    if (isLight(operation.op)) return this.recordLight(operation, perform);
    // A stream can't move to another worker, so it is read to its end first.
    if (this.options.leaving.aborted && this.openStreams === 0) return this.leave();
    const outcome = this.recordHeavy(operation, perform);
    this.inFlight.add(outcome);
    return outcome.finally(() => this.inFlight.delete(outcome));
  }

  /** Nothing outside can depend on it before the next heavy one, with which it is stored. */
  private recordLight(operation: Operation, perform: Perform): Outcome | Promise<Outcome> {
    const at = Date.now();
    const finish = (outcome: Outcome): Outcome | Promise<Outcome> => {
      this.write({ type: "effect", ...this.request(operation), ...timing(at), ...outcome });
      if (operation.op === PULL && replyOf(PULL, outcome)) this.openStreams--;
      const mustWait = outcome.charges !== undefined || this.options.log.isFull;
      return mustWait ? this.flush().then(() => outcome) : outcome;
    };
    const outcome = perform();
    return outcome instanceof Promise ? outcome.then(finish) : finish(outcome);
  }

  private async recordHeavy(operation: Operation, perform: Perform): Promise<Outcome> {
    const { id, op } = operation;
    const at = Date.now();
    // A start costs a step, and serves only to warn that the effect may be done twice.
    const hasStart = !isSafeToRepeat(op);
    if (hasStart) this.write({ type: "start", ...this.request(operation), at });
    if (this.hasRecorded) await this.flush();
    const outcome = await perform();
    if (hasStart) this.write({ type: "result", id, ms: timing(at).ms, ...outcome });
    else this.write({ type: "effect", ...this.request(operation), ...timing(at), ...outcome });
    if (op === OPEN_STREAM && !replyOf(op, outcome)) this.openStreams++;
    await this.flush();
    return outcome;
  }

  /** Calls that are being paid for are stored first, so that the next worker repeats none. */
  private async leave(): Promise<Outcome> {
    while (this.inFlight.size > 0) await Promise.allSettled(this.inFlight);
    await this.flush();
    this.options.handOver();
    throw abortFault(this.signal);
  }

  private request({ id, op, args }: Operation): Operation {
    return { id, op, args: this.lists.shorten(args) };
  }

  private write(line: Header | Line): void {
    this.hasRecorded ||= "id" in line;
    this.options.log.append(`${JSON.stringify(line)}\n`);
  }

  private flush(): Promise<void> {
    return untilAborted(this.options.log.flush(), this.signal);
  }
}

function timing(at: number): { at: number; ms: number } {
  return { at, ms: Date.now() - at };
}
