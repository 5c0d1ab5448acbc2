import { TURN_MS } from "../support/limits.js";

/** With many runs in the queue, turns get as short as this, so that none waits very long. */
const SHORTEST_TURN_MS = 1;

interface Waiter {
  readonly wake: () => void;
  next?: Waiter;
}

/**
 * Shares the thread between a runtime's runs and the rest of the process. However many runs are
 * busy, together they work for one turn in each round of the event loop, first come, first served.
 */
export class Turns {
  /** When the present turn began, if one has. */
  private start: number | undefined;
  private first: Waiter | undefined;
  private last: Waiter | undefined;
  private waiting = 0;

  readonly isOver = (): boolean => {
    const length = Math.max(SHORTEST_TURN_MS, TURN_MS / (this.waiting + 1));
    return performance.now() - (this.start ?? this.begin()) >= length;
  };

  /** Resolves at the start of a turn that is the caller's own. */
  readonly next = (): Promise<void> =>
    new Promise((wake) => {
      const waiter = { wake };
      if (this.last) this.last.next = waiter;
      else this.first = waiter;
      this.last = waiter;
      this.waiting++;
      if (this.start === undefined) this.begin();
    });

  private begin(): number {
    setImmediate(this.end);
    return (this.start = performance.now());
  }

  private readonly end = (): void => {
    const waiter = this.first;
    this.start = undefined;
    if (!waiter) return;
    this.first = waiter.next;
    if (!this.first) this.last = undefined;
    this.waiting--;
    this.begin();
    waiter.wake();
  };
}
