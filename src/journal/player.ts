/**
 * Answers a run from a journal, and then, if it is resumed, hands it over to a recorder.
 *
 * Outcomes are given in the order in which they were recorded, so branches print in that order too.
 * An operation that has no outcome waits, as does a branch's failure, so that nothing new is done
 * before all of the recording that is within reach has matched. Waiting can't deadlock: when every
 * branch waits, `unblock` lets one go on or ends the run.
 */
import { abortFault } from "../effects/abort.js";
import { traitsOf } from "../effects/index.js";
import { Fault, hostFault } from "../support/fault.js";
import { divergence } from "./divergence.js";
import { branchOf, compareIds, numberOf, parentOf } from "./ids.js";
import { gaugeOn } from "./journal.js";
import type { Ending, Journal, JournalledRun, Operation, Outcome, Perform } from "./journal.js";
import { journalFault, type JournalText } from "./read.js";
import { Tape, type TapedEffect, type TapedRequest } from "./tape.js";

interface Resumption {
  readonly recorder: Pick<Journal, "step" | "end"> & {
    begin(run: JournalledRun, past: Tape): void | Promise<void>;
    readonly hasWritten: boolean;
  };
  readonly warn: (message: string) => void;
}

interface Waiter {
  readonly operation: Operation;
  readonly perform: Perform;
  readonly resolve: (outcome: Outcome | Promise<Outcome>) => void;
  readonly reject: (fault: Fault) => void;
}

const ANSWERS_BETWEEN_RENEWALS = 256;

export class Player implements Journal {
  readonly isOffline: boolean;
  /** By id. */
  private waiters = new Map<string, Waiter>();
  private answersSinceRenewal = 0;
  /** The ids of the waiters whose outcomes were read out of turn. */
  private readonly answerable = new Set<string>();
  /** By branch. */
  private readonly failures = new Map<string, () => void>();
  private branches = 1;
  private isLive = false;
  /** The run has done something new, to make room for a recorded branch. */
  private hasMadeRoom = false;
  private hasDiverged = false;
  /** The event loop has had a turn since the branches last did anything, so their count is true. */
  private isStill = false;
  private stillness: NodeJS.Immediate | undefined;
  private wake: (() => void) | undefined;
  private playing: Promise<void> | undefined;
  private run!: JournalledRun;
  private tape!: Tape;
  private unplayed!: Unplayed;

  constructor(
    private readonly text: JournalText,
    private readonly resumption?: Resumption,
  ) {
    this.isOffline = !resumption;
  }

  get version(): number | undefined {
    return this.tape.header?.version;
  }

  async begin(run: JournalledRun): Promise<void> {
    this.run = run;
    const tape = (this.tape = new Tape(this.text, run));
    this.unplayed = new Unplayed(gaugeOn(run.meter));
    await tape.survey(!this.isOffline);
    if (this.resumption) {
      const { arguments: recorded = run.invocation.arguments } = tape.invocation;
      if (recorded !== run.invocation.arguments) throw this.otherArguments("`args`");
      // With none given, the script is told those that it has read already.
      if (run.invocation.argv !== undefined) this.requireSameArgv();
      await this.resumption.recorder.begin(run, tape);
      this.isLive = !tape.header;
    }
    run.signal.addEventListener("abort", () => this.releaseAll(), { once: true });
    const stop = (error: unknown): void =>
      run.stop(error instanceof Fault ? error : hostFault("reading the journal", error));
    await this.readAhead().catch(stop);
    this.playing = this.play().catch(stop);
    this.changed();
  }

  step(operation: Operation, perform: Perform): Outcome | Promise<Outcome> {
    if (this.isLive) return this.performLive(operation, perform);
    if (this.run.signal.aborted) throw abortFault(this.run.signal);
    return new Promise((resolve, reject) => {
      this.waiters.set(operation.id, { operation, perform, resolve, reject });
      if (this.unplayed.later.has(operation.id)) this.answerable.add(operation.id);
      this.changed();
    });
  }

  countBranches(count: number): void {
    this.branches = count;
    if (!this.isLive) this.changed();
  }

  beforeFailure(branch: string): Promise<void> | undefined {
    if (this.isOver) return undefined;
    return new Promise((resolve) => {
      this.failures.set(branch, resolve);
      this.changed();
    });
  }

  async end(ending: Ending): Promise<void> {
    clearImmediate(this.stillness);
    await this.playing;
    await this.tape.close();
    const hasFinished = !ending.fault;
    const missed = this.unplayed.first;
    if (missed && hasFinished) throw await this.diverge(missed);
    const { recorder } = this.resumption ?? {};
    const isNews = hasFinished && this.tape.header && ending.status !== this.tape.ending?.status;
    if (recorder?.hasWritten || isNews) await recorder?.end(ending);
  }

  private get isOver(): boolean {
    return this.isLive || this.hasDiverged || this.run.signal.aborted;
  }

  private async play(): Promise<void> {
    while (!this.isOver) {
      const { first } = this.unplayed;
      if (first && this.waiters.has(first.id)) {
        await this.answer(first);
      } else if (this.isStill) {
        this.isStill = false;
        await this.unblock();
      } else {
        await new Promise<void>((wake) => (this.wake = wake));
      }
    }
  }

  private changed(): void {
    this.isStill = false;
    this.wake?.();
    this.stillness ??= setImmediate(() => {
      this.stillness = undefined;
      this.isStill = true;
      this.wake?.();
    });
  }

  private async readAhead(): Promise<void> {
    const effect = await this.tape.next();
    if (!effect) return;
    this.unplayed.add(effect);
    const isLater = effect !== this.unplayed.first;
    if (isLater && this.waiters.has(effect.id)) this.answerable.add(effect.id);
  }

  private async answer(effect: TapedEffect): Promise<void> {
    const waiter = this.waiters.get(effect.id)!;
    const matches = this.tape.matches(effect, waiter.operation);
    if (matches !== true && !(await matches)) return this.refuse(waiter, effect);
    this.unplayed.delete(effect);
    // Before the run can end, so that its usage has all that the journal spent.
    if (!this.unplayed.first) await this.readAhead();
    this.waiters.delete(effect.id);
    this.answerable.delete(effect.id);
    this.renewWaiters();
    waiter.resolve(effect.outcome);
    this.changed();
  }

  /**
   * Once a `Map` has reached V8's old generation, each table that it outgrows or empties is garbage
   * there, and so is all that passed through it. A copy starts young again.
   */
  private renewWaiters(): void {
    if (++this.answersSinceRenewal < ANSWERS_BETWEEN_RENEWALS + this.waiters.size) return;
    this.answersSinceRenewal = 0;
    this.waiters = new Map(this.waiters);
  }

  private async unblock(): Promise<void> {
    const { waiters, answerable, failures, unplayed } = this;
    const { ending } = this.tape;
    const recordedFailure = failures.get(ending?.branch ?? "");
    const wasInterrupted = this.isOffline && ending?.status === "interrupted";
    // These two don't wait for the other branches, which may be in loops that never end.
    if (!unplayed.first && (recordedFailure || wasInterrupted)) {
      if (await this.refusesUnfinished()) return;
      return recordedFailure ? recordedFailure() : this.repeatEnding(ending!);
    }
    const waiting = waiters.size + failures.size;
    if (waiting === 0 || waiting < this.branches) return;

    // The recorded order may be out of reach, as when the limit of a `parMap` has been lowered.
    // Nothing can be had from beyond an effect of the entry's own branch.
    let last: TapedEffect | undefined;
    while (waiters.size > 0 && answerable.size === 0 && last !== unplayed.last) {
      last = unplayed.last;
      if (branchOf(last!.id) !== "") await this.readAhead();
    }
    const [id] = answerable;
    if (id !== undefined) return this.answer(unplayed.later.get(id)!);
    if (await this.refusesUnfinished()) return;
    const [failure] = failures.values();
    if (failure) return (recordedFailure ?? failure)();
    return this.resumption ? this.goLive() : this.runOut();
  }

  /** In a replay, an effect that was in flight has no outcome to give, but its request must match. */
  private async refusesUnfinished(): Promise<boolean> {
    for (const request of this.isOffline ? this.tape.unfinished.values() : []) {
      const waiter = this.waiters.get(request.id);
      if (!waiter || (await this.tape.matches(request, waiter.operation))) continue;
      await this.refuse(waiter, request);
      return true;
    }
    return false;
  }

  private async goLive(): Promise<void> {
    const waiters = [...this.waiters.values()];
    // Unfinished branches may fill a `parMap`, and must then end before a recorded one can start.
    for (const missed of this.unplayed.all()) {
      if (!this.isQueued(missed.id)) return this.refuse(firstOf(waiters), missed);
      // To look through them all at every step would take quadratic time.
      if (this.hasMadeRoom) break;
      await this.run.meter.giveWay();
    }
    this.hasMadeRoom = true;
    this.isLive = !this.unplayed.first;
    for (const { operation, perform, resolve } of waiters) {
      if (this.run.signal.aborted) return;
      this.waiters.delete(operation.id);
      resolve(new Promise((settle) => settle(this.performLive(operation, perform))));
      const turn = this.run.meter.giveWay();
      if (turn) await turn;
    }
  }

  /** Whether an operation's branch, or one around it, waits for its place in a `parMap`. */
  private isQueued(id: string): boolean {
    const { aliases } = this.tape;
    for (let at = id, parMap; (parMap = parentOf(at, aliases)); at = parMap) {
      if (this.run.isQueued(parMap, numberOf(branchOf(at).slice(0, -1)))) return true;
    }
    return false;
  }

  private performLive(operation: Operation, perform: Perform): Outcome | Promise<Outcome> {
    const { recorder, warn } = this.resumption!;
    if (traitsOf(operation.op).reads === "argv") this.requireSameArgv();
    const earlier = this.tape.toRedo.get(operation.id);
    if (earlier && !traitsOf(earlier.op).isRepeatable) {
      warn(
        `\`${earlier.op}\` (${this.text.name}:${earlier.line}) is done again, as the run stopped ` +
          "before it or its stream had finished; it may take effect twice",
      );
    }
    return recorder.step(operation, perform);
  }

  private requireSameArgv(): void {
    const { invocation } = this.tape;
    if (invocation.arguments === undefined || invocation.argv === this.run.invocation.argv) return;
    throw this.otherArguments("those after `--`, or `argv` when embedding");
  }

  private otherArguments(which: string): Fault {
    const remedy = "resume it with the same ones, or record a new journal";
    return journalFault(this.text.name, `was recorded with other arguments (${which}); ${remedy}`);
  }

  /** In a replay: every branch asks for something that has no recorded outcome. */
  private async runOut(): Promise<void> {
    const { ending, unfinished } = this.tape;
    const missed = this.unplayed.first;
    const waiters = [...this.waiters.values()];
    const unknown = waiters.filter(({ operation }) => !unfinished.has(operation.id));
    const waiter = firstOf(unknown.length > 0 ? unknown : waiters);
    if (missed) return this.refuse(waiter, missed);
    if (ending?.fault?.code === "LimitExceeded") return this.repeatEnding(ending);
    if (ending) return this.refuse(waiter);
    const { id, op } = waiter.operation;
    const problem = `ends before effect ${id} (\`${op}\`), as its run never finished; resume it to go on`;
    this.hasDiverged = true;
    waiter.reject(journalFault(this.text.name, problem));
  }

  private repeatEnding({ fault }: Ending): void {
    const { code = "Aborted", message = "the run was cancelled" } = fault ?? {};
    this.run.stop(new Fault(code, message));
  }

  private async refuse({ operation, reject }: Waiter, recorded?: TapedRequest): Promise<void> {
    reject(await this.diverge(recorded, operation));
  }

  private async diverge(recorded?: TapedRequest, asked?: Operation): Promise<Fault> {
    const fault = await divergence(this.text, this.run.meter, recorded, asked);
    this.hasDiverged = true;
    return fault;
  }

  private releaseAll(): void {
    const fault = abortFault(this.run.signal);
    for (const { reject } of this.waiters.values()) reject(fault);
    for (const release of this.failures.values()) release();
    this.wake?.();
  }
}

/** By id, as the order in which branches came to wait depends on timing. */
function firstOf(waiters: readonly Waiter[]): Waiter {
  return waiters.reduce((a, b) => (compareIds(b.operation.id, a.operation.id) < 0 ? b : a));
}

/** The effects that have been read, and not yet given. There is one, unless branches are out of order. */
class Unplayed {
  first: TapedEffect | undefined;
  /** The one that was read last, if any is left. */
  last: TapedEffect | undefined;
  /** By id: those after the first. */
  readonly later = new Map<string, TapedEffect>();
  /** It goes on from `first`. A new one would have to pass all that was deleted. */
  private readonly order = this.later.values();
  private bytes = 0;

  constructor(private readonly gauge: (bytes: number) => void) {}

  *all(): Iterable<TapedEffect> {
    if (this.first) yield this.first;
    yield* this.later.values();
  }

  add(effect: TapedEffect): void {
    if (this.first) this.later.set(effect.id, effect);
    else this.first = effect;
    this.last = effect;
    this.count(effect.bytes);
  }

  delete(effect: TapedEffect): void {
    if (effect !== this.first) {
      this.later.delete(effect.id);
    } else if (this.later.size === 0) {
      this.first = this.last = undefined;
    } else {
      this.first = this.order.next().value!;
      this.later.delete(this.first.id);
    }
    this.count(-effect.bytes);
  }

  /** The first is counted when the script takes it, as it was when it came from a handler. */
  private count(change: number): void {
    this.bytes += change;
    this.gauge(this.bytes - (this.first?.bytes ?? 0));
  }
}
