import { Fault } from "../support/fault.js";
import { followerOf } from "../support/stop-signal.js";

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
    const follower = followerOf(signal);
    follower.addEventListener("abort", abort);
    void Promise.resolve(work)
      .finally(() => follower.removeEventListener("abort", abort))
      .then(resolve, reject);
  });
}
