import { setMaxListeners } from "node:events";
import { abortFault } from "../effects/abort.js";
import { Fault } from "../support/fault.js";
import { MAX_TIMER_MS } from "../support/limits.js";
import { followerOf, type StopSignal } from "../support/stop-signal.js";
import { limitExceeded } from "../support/work.js";

/** When a run has to stop: at the host's signal, at its deadline, or when it has ended. */
export class Lifetime {
  /** Any number of runs may listen to it. */
  readonly hostSignal: StopSignal | undefined;
  private readonly controller = new AbortController();
  private readonly deadline: number;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    hostSignal: AbortSignal | undefined,
    private readonly timeoutMs = Infinity,
    /** For messages. */
    private readonly subject = "the run",
  ) {
    // Every parallel branch listens.
    setMaxListeners(0, this.signal);
    this.hostSignal = hostSignal && followerOf(hostSignal);
    this.deadline = performance.now() + timeoutMs;
    if (timeoutMs !== Infinity) this.watchDeadline();
    if (hostSignal?.aborted) this.followHost();
    else if (!this.signal.aborted) this.hostSignal?.addEventListener("abort", this.followHost);
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  get remainingMs(): number {
    return this.deadline - performance.now();
  }

  /** Throws if the run has to stop. It reads the clock itself, as no timer fires during work. */
  readonly check = (): void => {
    if (performance.now() >= this.deadline) this.expire();
    // Many runs that share a signal are not all told at once.
    if (this.hostSignal?.aborted && !this.signal.aborted) this.followHost();
    if (this.signal.aborted) throw abortFault(this.signal);
  };

  abort(reason: Fault): void {
    clearTimeout(this.timer);
    this.hostSignal?.removeEventListener("abort", this.followHost);
    this.controller.abort(reason);
  }

  private readonly followHost = (): void => {
    this.abort(
      new Fault("Aborted", `${this.subject} was cancelled`, { cause: this.hostSignal?.reason }),
    );
  };

  private watchDeadline(): void {
    const left = this.remainingMs;
    if (left <= 0) this.expire();
    else this.timer = setTimeout(() => this.watchDeadline(), Math.min(left, MAX_TIMER_MS));
  }

  private expire(): void {
    const detail = `${this.subject} passed its timeout of ${this.timeoutMs / 1000} s`;
    this.abort(limitExceeded("time", detail));
  }
}
