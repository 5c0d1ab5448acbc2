import { Fault } from "../support/fault.js";

/** What ends an operation once `signal` has aborted: the run's own fault, if it gave one. */
export function abortFault(signal: AbortSignal): Fault {
  const reason: unknown = signal.reason;
  return reason instanceof Fault
    ? reason
    : new Fault("Aborted", "the run was cancelled", { cause: reason });
}

/** Stops waiting for `work` when `signal` aborts. */
export function untilAborted<T>(work: T | PromiseLike<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortFault(signal));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort, { once: true });
    void Promise.resolve(work)
      .finally(() => signal.removeEventListener("abort", abort))
      .then(resolve, reject);
  });
}
