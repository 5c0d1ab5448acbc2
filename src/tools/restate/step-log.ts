/**
 * Restate's journal of one row, used as a text that only grows.
 *
 * Restate matches steps by their order, and the order of parallel effects differs from one attempt
 * to the next. So every step has the same name, one is written at a time, and each says which
 * effects it holds. An attempt reads all the steps back before the script starts.
 */
import type { Context } from "@restatedev/restate-sdk";
import type { RowAnswer } from "./protocol.js";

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
