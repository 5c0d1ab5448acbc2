/** Performs a row's operations, and keeps them in Restate as the lines of a journal. */
import type { Context } from "@restatedev/restate-sdk";
import { abortFault, untilAborted } from "../../effects/abort.js";
import { traitsOf } from "../../effects/index.js";
import type { Line } from "../../journal/format.js";
import type {
  Ending,
  Journal,
  JournalledRun,
  Operation,
  Outcome,
  Perform,
} from "../../journal/journal.js";
import { replyOf } from "../../journal/model-calls.js";
import { Player } from "../../journal/player.js";
import type { JournalText } from "../../journal/read.js";
import type { Tape } from "../../journal/tape.js";
import { JournalWriter } from "../../journal/write.js";
import { after } from "../../support/work.js";
import type { RowAnswer } from "./protocol.js";

interface StepRecorderOptions {
  readonly log: StepLog;
  /** What earlier attempts did. */
  readonly past: JournalText;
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
  private readonly player: Player;
  private readonly inFlight = new Set<Promise<unknown>>();
  private openStreams = 0;
  private writer!: JournalWriter;
  private signal!: AbortSignal;

  constructor(private readonly options: StepRecorderOptions) {
    const { past, warn, log, script, entry } = options;
    this.warn = warn;
    const begin = (run: JournalledRun, tape: Tape): void => {
      const append = (text: string): void => log.append(text);
      this.writer = new JournalWriter({ run, past: tape, script, entry, append });
    };
    // The row's answer is its end.
    const recorder = {
      begin,
      step: this.record.bind(this),
      end: (): void => {},
      hasWritten: false,
    };
    this.player = new Player(past, { recorder, warn });
  }

  get version(): number | undefined {
    return this.player.version;
  }

  begin(run: JournalledRun): Promise<void> {
    this.signal = run.signal;
    // `argv` is each worker's own.
    return this.player.begin({ ...run, invocation: { ...run.invocation, argv: undefined } });
  }

  step(operation: Operation, perform: Perform): Outcome | Promise<Outcome> {
    return this.player.step(operation, perform);
  }

  countBranches(count: number): void {
    this.player.countBranches(count);
  }

  beforeFailure(branch: string): Promise<void> | undefined {
    return this.player.beforeFailure(branch);
  }

  async end(ending: Ending): Promise<void> {
    await this.player.end(ending);
    this.ending = ending;
  }

  private record(operation: Operation, perform: Perform): Outcome | Promise<Outcome> {
    if (traitsOf(operation.op).journal !== "heavy") return this.recordLight(operation, perform);
    // A stream can't move to another worker, so it is read to its end first.
    if (this.options.leaving.aborted && this.openStreams === 0) return this.leave();
    const outcome = this.recordHeavy(operation, perform);
    this.inFlight.add(outcome);
    return outcome.finally(() => this.inFlight.delete(outcome));
  }

  /** Nothing outside can depend on it before the next heavy one, with which it is stored. */
  private recordLight(
    { alias, ...request }: Operation,
    perform: Perform,
  ): Outcome | Promise<Outcome> {
    const at = Date.now();
    return after(perform(), (outcome) => {
      if (replyOf(request.op, outcome)) this.openStreams--;
      const line: Line = { type: "effect", ...request, ...timing(at), ...outcome };
      return after(this.writer.write(line, alias), () => {
        const mustWait = outcome.charges !== undefined || this.options.log.isFull;
        return mustWait ? this.flush().then(() => outcome) : outcome;
      });
    });
  }

  private async recordHeavy({ alias, ...request }: Operation, perform: Perform): Promise<Outcome> {
    const { id, op } = request;
    const at = Date.now();
    // A start costs a step, and serves only to warn that the effect may be done twice.
    const hasStart = !traitsOf(op).isRepeatable;
    if (hasStart) await this.writer.write({ type: "start", ...request, at }, alias);
    if (this.writer.hasWritten) await this.flush();
    const outcome = await perform();
    const line: Line = hasStart
      ? { type: "result", id, ms: timing(at).ms, ...outcome }
      : { type: "effect", ...request, ...timing(at), ...outcome };
    if (traitsOf(op).modelCall === "opening" && !replyOf(op, outcome)) this.openStreams++;
    await this.writer.write(line, alias);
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

  private flush(): Promise<void> {
    return untilAborted(this.options.log.flush(), this.signal);
  }
}

function timing(at: number): { at: number; ms: number } {
  return { at, ms: Date.now() - at };
}

interface Step {
  /** A worker has taken the row up. */
  readonly begins?: true;
  readonly text?: string;
  readonly answer?: RowAnswer;
}

export interface History {
  /** Whole lines. */
  readonly text: string;
  /** The present one included. */
  readonly attempts: number;
  readonly answer?: RowAnswer;
}

const STEP_NAME = "effects";
/** A longer text takes several steps, so that no effect is too large for Restate. */
const MAX_STEP_LENGTH = 256 * 1024;

/**
 * Restate's journal of one row, used as a text that only grows.
 *
 * Restate matches steps by their order, and the order of parallel effects differs from one attempt
 * to the next. So every step has the same name, one is written at a time, and each says which
 * effects it holds. An attempt reads all the steps back before the script starts.
 */
export class StepLog {
  private unwritten = "";
  /** The last write that was asked for. Once one has failed, so do all after it. */
  private last: Promise<void> = Promise.resolve();
  private isLastWaiting = false;
  /** A step after the answer would not be replayed, and Restate fails a row for that. */
  private isFinished = false;

  constructor(
    private readonly context: Context,
    /** Told when Restate takes no more steps, as the row was cancelled. */
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** Comes first. Restate calls a step's function only when it has no more steps to replay. */
  async read(): Promise<History> {
    let text = "";
    let attempts = 0;
    for (let isNew = false; !isNew;) {
      const step = await this.context.run(STEP_NAME, (): Step => {
        isNew = true;
        return { begins: true };
      });
      if (step.answer) return { text, attempts, answer: step.answer };
      text += step.text ?? "";
      if (!step.begins) continue;
      attempts++;
      // The attempt before may have died between two steps of one line.
      text = text.slice(0, text.lastIndexOf("\n") + 1);
    }
    return { text, attempts };
  }

  append(text: string): void {
    this.unwritten += text;
  }

  get isFull(): boolean {
    return this.unwritten.length >= MAX_STEP_LENGTH;
  }

  /** Resolves when Restate has stored all that was appended. */
  flush(): Promise<void> {
    return this.unwritten === "" ? this.last : this.write();
  }

  /** A step, even an empty one, shows Restate that the worker is alive. */
  readonly beat = (): void => void this.write();

  /** It is a step, so that a later attempt knows not to look for more. */
  async finish(answer: RowAnswer): Promise<RowAnswer> {
    this.isFinished = true;
    await this.last;
    await this.context.run(STEP_NAME, (): Step => ({ answer }));
    return answer;
  }

  /** One write serves all that is appended during the one before. */
  private write(): Promise<void> {
    if (this.isLastWaiting || this.isFinished) return this.last;
    this.isLastWaiting = true;
    this.last = this.last.then(async () => {
      this.isLastWaiting = false;
      let rest = this.unwritten;
      this.unwritten = "";
      do {
        const text = rest.slice(0, MAX_STEP_LENGTH);
        rest = rest.slice(MAX_STEP_LENGTH);
        await this.context.run(STEP_NAME, (): Step => ({ text }));
      } while (rest !== "");
    });
    this.last.catch(this.onFailure);
    return this.last;
  }
}
