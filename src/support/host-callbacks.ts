/**
 * How we call the host's code. Any callback may throw, or return a promise that rejects. Either is a
 * `HostError` for the run that it serves, or a warning if that run can no longer be told.
 */
import { hostFault, type Fault } from "./fault.js";
import type { StopSignal } from "./stop-signal.js";

export type Warn = (message: string) => void;

/** How long an ending run waits for its listeners. One of them may be waiting for the run. */
const LISTENER_GRACE_MS = 1000;

/**
 * For a callback whose answer the run waits for, until `signal` aborts. It makes a promise only if the
 * callback does. `culprit` is like "the router".
 */
export function callHost<Answer>(
  culprit: string,
  callback: () => Answer | PromiseLike<Answer>,
  signal: StopSignal,
  warn: Warn,
): Answer | Promise<Answer> {
  try {
    const answer = callback();
    if (!isThenable(answer)) return answer;
    return Promise.resolve(answer).catch((cause: unknown) => {
      const fault = hostFault(culprit, cause);
      if (signal.aborted && !isCancellation(cause, signal)) warnOfLate(fault, warn);
      throw fault;
    });
  } catch (cause) {
    throw hostFault(culprit, cause);
  }
}

/** For a callback that no run waits for. It never throws, and `onFailure` must not. */
export function tellHost(
  culprit: string,
  callback: () => unknown,
  onFailure: (fault: Fault) => void,
): void {
  const fail = (cause: unknown): void => onFailure(hostFault(culprit, cause));
  try {
    const outcome = callback();
    if (isThenable(outcome)) Promise.resolve(outcome).catch(fail);
  } catch (cause) {
    fail(cause);
  }
}

export function warnOfLate({ message }: Fault, warn: Warn): void {
  warn(`after its run had ended, ${message}`);
}

/** The callbacks that one run tells things to. The run goes on while their promises are pending. */
export class Listeners {
  private pending = 0;
  private failure: Fault | undefined;
  private hasEnded = false;
  private wake: (() => void) | undefined;

  /** `stop` ends the run. */
  constructor(
    private readonly stop: (fault: Fault) => void,
    private readonly warn: Warn,
  ) {}

  /** Only a listener's first failure is reported, since it may fail for every event. */
  guard<Value>(culprit: string, listener: (value: Value) => unknown): (value: Value) => void {
    let hasFailed = false;
    const note = (cause: unknown): void => {
      if (hasFailed) return;
      hasFailed = true;
      const fault = hostFault(culprit, cause);
      if (this.hasEnded || this.failure) warnOfLate(fault, this.warn);
      else this.failure = fault;
    };
    const fail = (cause: unknown): void => {
      note(cause);
      if (!this.hasEnded) this.stop(this.failure!);
    };
    return (value) => {
      try {
        const outcome = listener(value);
        if (isThenable(outcome)) this.watch(Promise.resolve(outcome).catch(fail));
      } catch (cause) {
        note(cause);
        // Whatever was about to be done, such as a request, must not be.
        if (!this.hasEnded) throw this.failure!;
      }
    };
  }

  /** Waits a short while for pending promises, and gives the first failure. Later ones are warnings. */
  async end(maxMs = Infinity, signal?: StopSignal): Promise<Fault | undefined> {
    if (this.pending > 0 && !this.failure && !signal?.aborted) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        timer = setTimeout(resolve, Math.max(0, Math.min(maxMs, LISTENER_GRACE_MS)));
        signal?.addEventListener("abort", resolve);
      });
      clearTimeout(timer);
      signal?.removeEventListener("abort", this.wake!);
    }
    this.hasEnded = true;
    return this.failure;
  }

  private watch(outcome: Promise<unknown>): void {
    this.pending++;
    void outcome.then(() => {
      if (--this.pending === 0 || this.failure) this.wake?.();
    });
  }
}

function isThenable<Value>(value: Value | PromiseLike<Value>): value is PromiseLike<Value> {
  return typeof (value as Partial<PromiseLike<Value>> | null | undefined)?.then === "function";
}

/** A callback that heeds its signal rejects in one of these ways, which is no news. */
function isCancellation(thrown: unknown, { reason }: StopSignal): boolean {
  if (thrown === reason) return true;
  return thrown instanceof Error && (thrown.name === "AbortError" || thrown.cause === reason);
}
