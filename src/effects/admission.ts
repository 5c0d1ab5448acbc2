import { abortFault } from "./abort.js";

interface Waiter {
  readonly admit: () => void;
  next?: Waiter;
}

/**
 * Lets so many of a run's operations work at once, and the rest wait in order. Each takes a file
 * descriptor, and `parMap` could otherwise take all that the process has.
 */
export class Admission {
  private first: Waiter | undefined;
  private last: Waiter | undefined;

  constructor(private free: number) {}

  /** When the run stops, those at work end, and so those that wait end too. */
  async run<Result>(signal: AbortSignal, operation: () => Promise<Result>): Promise<Result> {
    const mustWait = this.free === 0;
    if (mustWait) await new Promise<void>((admit) => this.enqueue({ admit }));
    else this.free--;
    try {
      if (mustWait && signal.aborted) throw abortFault(signal);
      return await operation();
    } finally {
      this.passOn();
    }
  }

  private enqueue(waiter: Waiter): void {
    if (this.last) this.last.next = waiter;
    else this.first = waiter;
    this.last = waiter;
  }

  private passOn(): void {
    const waiter = this.first;
    this.first = waiter?.next;
    if (!this.first) this.last = undefined;
    if (waiter) waiter.admit();
    else this.free++;
  }
}
