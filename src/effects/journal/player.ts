/**
 * Answers a run from a recording, and then, if it is resumed, hands it over to a recorder.
 *
 * Outcomes are given in the order in which they were recorded, so branches print in that order too.
 * An operation that has no outcome waits, as does a branch's failure, so that nothing new is done
 * before the whole recording has matched. Waiting can't deadlock: when every branch waits, `unblock`
 * lets one go on or ends the run.
 */
import { Fault } from "../../support/fault.js";
import { abortFault } from "../abort.js";
import { divergence, isSameRequest } from "./divergence.js";
import type { Ending, Journal, JournalledRun, Operation, Outcome, Perform } from "./journal.js";
import { isSafeToRepeat } from "./operations.js";
import { journalFault, type Effect, type Recording } from "./read.js";
import type { Recorder } from "./recorder.js";

export interface Resumption {
  readonly recorder: Pick<Recorder, "step" | "end" | "isOpen">;
  /** By id: the effects that were taken out of the recording, to be done again. */
  readonly redo: ReadonlyMap<string, Effect>;
  readonly warn: (message: string) => void;
}

interface Waiter {
  readonly operation: Operation;
  readonly perform: Perform;
  readonly resolve: (outcome: Outcome | Promise<Outcome>) => void;
  readonly reject: (fault: Fault) => void;
}

export class Player implements Journal {
  readonly isOffline: boolean;
  /** The effects whose outcomes are still to be given, the next one last. */
  private readonly queue: Effect[];
  private readonly unplayed: Set<string>;
  /** By id: those whose outcome is recorded. */
  private readonly answerable = new Map<string, Waiter>();
  private unanswerable: Waiter[] = [];
  /** By branch. */
  private readonly failures = new Map<string, () => void>();
  private branches = 1;
  private isLive = false;
  private hasDiverged = false;
  private check: NodeJS.Immediate | undefined;
  private run!: JournalledRun;

  constructor(
    private readonly path: string,
    private readonly recording: Recording,
    private readonly resumption?: Resumption,
  ) {
    this.isOffline = !resumption;
    this.queue = [...recording.effects.values()]
      .filter(({ finish }) => finish)
      .sort((a, b) => b.finish!.line - a.finish!.line);
    this.unplayed = new Set(this.queue.map(({ id }) => id));
  }

  begin(run: JournalledRun): void {
    this.run = run;
    run.book(this.recording.wasted);
    run.signal.addEventListener("abort", () => this.releaseAll(), { once: true });
    this.advanceSoon();
  }

  step(operation: Operation, perform: Perform): Outcome | Promise<Outcome> {
    if (this.isLive) return this.performLive(operation, perform);
    const recorded = this.recording.effects.get(operation.id);
    if (recorded && !isSameRequest(recorded, operation)) throw this.diverge(recorded, operation);
    return new Promise((resolve, reject) => {
      const waiter = { operation, perform, resolve, reject };
      if (recorded?.finish) this.answerable.set(operation.id, waiter);
      else this.unanswerable.push(waiter);
      this.advanceSoon();
    });
  }

  countBranches(count: number): void {
    this.branches = count;
    if (!this.isLive) this.advanceSoon();
  }

  beforeFailure(branch: string): Promise<void> | undefined {
    if (this.isLive || this.hasDiverged || this.run.signal.aborted) return undefined;
    return new Promise((resolve) => {
      this.failures.set(branch, resolve);
      this.advanceSoon();
    });
  }

  end(ending: Ending): void {
    clearImmediate(this.check);
    const hasFinished = !ending.fault;
    const missed = this.next();
    if (missed && hasFinished) throw this.diverge(missed);
    const { recorder } = this.resumption ?? {};
    const isNews = hasFinished && ending.status !== this.recording.ending?.status;
    if (recorder?.isOpen || isNews) recorder?.end(ending);
  }

  private next(): Effect | undefined {
    const { queue, unplayed } = this;
    while (queue.length > 0 && !unplayed.has(queue.at(-1)!.id)) queue.pop();
    return queue.at(-1);
  }

  /** Not at once: the caller has yet to listen to its promise, and would lose its place. */
  private advanceSoon(): void {
    queueMicrotask(() => {
      for (let next = this.next(); next && this.answerable.has(next.id); next = this.next()) {
        this.answer(next);
      }
    });
    this.check ??= setImmediate(() => {
      this.check = undefined;
      if (!this.run.signal.aborted && !this.isLive) this.unblock();
    });
  }

  private answer({ id, finish }: Effect): void {
    this.answerable.get(id)!.resolve(finish!.outcome);
    this.answerable.delete(id);
    this.unplayed.delete(id);
  }

  private unblock(): void {
    const { answerable, unanswerable, failures } = this;
    const { ending } = this.recording;
    const recordedFailure = failures.get(ending?.branch ?? "");
    if (this.unplayed.size === 0) {
      // These two don't wait for the other branches, which may be in loops that never end.
      if (recordedFailure) return recordedFailure();
      if (this.isOffline && ending?.status === "interrupted") return this.repeatEnding(ending);
    }
    const waiting = answerable.size + unanswerable.length + failures.size;
    if (waiting === 0 || waiting < this.branches) return;

    if (answerable.size > 0) {
      // The recorded order is out of reach, as when the limit of a `parMap` has been lowered.
      const [id] = answerable.keys();
      this.answer(this.recording.effects.get(id!)!);
      this.advanceSoon();
    } else if (failures.size > 0) {
      const [first] = failures.values();
      (recordedFailure ?? first!)();
    } else if (this.resumption) this.goLive(this.resumption);
    else this.runOut();
  }

  private goLive({ redo }: Resumption): void {
    const missed = this.next();
    this.isLive = !missed;
    // One that is to be done again may hold up a recorded branch, by its place in a `parMap`.
    const mayGo = ({ operation }: Waiter): boolean => this.isLive || redo.has(operation.id);
    const going = this.unanswerable.filter(mayGo);
    if (going.length === 0) return this.refuse(this.unanswerable[0]!, missed);
    this.unanswerable = this.unanswerable.filter((waiter) => !mayGo(waiter));
    for (const { operation, perform, resolve } of going) {
      resolve(new Promise((settle) => settle(this.performLive(operation, perform))));
    }
  }

  private performLive(operation: Operation, perform: Perform): Outcome | Promise<Outcome> {
    const { recorder, redo, warn } = this.resumption!;
    const earlier = redo.get(operation.id);
    if (earlier && !isSafeToRepeat(earlier.op)) {
      warn(
        `\`${earlier.op}\` (${this.path}:${earlier.line}) is done again, as the run stopped ` +
          "before it or its stream had finished; it may take effect twice",
      );
    }
    return recorder.step(operation, perform);
  }

  /** In a replay: every branch asks for something that has no recorded outcome. */
  private runOut(): void {
    const { ending, effects } = this.recording;
    const missed = this.next();
    const unknown = this.unanswerable.filter(({ operation }) => !effects.has(operation.id));
    const waiter = unknown[0] ?? this.unanswerable[0]!;
    if (missed) return this.refuse(waiter, missed);
    if (ending?.fault?.code === "LimitExceeded") return this.repeatEnding(ending);
    if (ending) return this.refuse(waiter);
    const { id, op } = waiter.operation;
    const problem = `ends before effect ${id} (\`${op}\`), as its run never finished; resume it to go on`;
    this.hasDiverged = true;
    waiter.reject(journalFault(this.path, problem));
  }

  private repeatEnding({ fault }: Ending): void {
    const { code = "Aborted", message = "the run was cancelled" } = fault ?? {};
    this.run.stop(new Fault(code, message));
  }

  private refuse({ operation, reject }: Waiter, missed?: Effect): void {
    reject(this.diverge(missed, operation));
  }

  private diverge(recorded?: Effect, asked?: Operation): Fault {
    this.hasDiverged = true;
    return divergence(this.path, recorded, asked);
  }

  private releaseAll(): void {
    const fault = abortFault(this.run.signal);
    for (const { reject } of [...this.answerable.values(), ...this.unanswerable]) reject(fault);
    for (const release of this.failures.values()) release();
    this.answerable.clear();
  }
}
