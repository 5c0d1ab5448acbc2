import type { StopSignal } from "../../support/stop-signal.js";

/** Bounds the requests that are in flight to one provider. The rest wait in order of arrival. */
export class Slots {
  private taken = 0;
  private readonly queue = new Set<{ readonly limit: number; readonly admit: () => void }>();

  get inFlight(): number {
    return this.taken;
  }

  get waiting(): number {
    return this.queue.size;
  }

  tryTake(limit: number): boolean {
    if (this.taken >= limit || (this.queue.size > 0 && limit !== Infinity)) return false;
    this.taken++;
    return true;
  }

  /** After `tryTake` has failed. `onTaken` is called in the instant that the slot is given. */
  take(limit: number, signal: StopSignal, onTaken: () => void): Promise<void> {
    return new Promise((resolve) => {
      const admit = (): void => {
        onTaken();
        resolve();
      };
      const waiter = { limit, admit };
      this.queue.add(waiter);
      signal.addEventListener("abort", () => this.queue.delete(waiter));
    });
  }

  release(): void {
    this.taken--;
    for (const waiter of this.queue) {
      if (this.taken >= waiter.limit) return;
      this.queue.delete(waiter);
      this.taken++;
      waiter.admit();
    }
  }
}
