/**
 * An `AbortSignal` takes microseconds to make and to listen to, and its listeners are a list that
 * each new one walks. Every request needs one, so ours get this, and only a host's code a real one.
 */
import { MAX_TIMER_MS } from "./limits.js";

/** As much of `AbortSignal` as we use. */
export interface StopSignal {
  readonly aborted: boolean;
  readonly reason: unknown;
  throwIfAborted(): void;
  addEventListener(type: "abort", listener: () => void): void;
  removeEventListener(type: "abort", listener: () => void): void;
}

/** Ending an operation takes up to a tenth of a millisecond, and a run may have thousands. */
const LISTENERS_PER_ROUND = 64;

/**
 * A signal and its controller in one. It is `aborted` at once, but many listeners are told over
 * several rounds of the event loop.
 */
class Stopper implements StopSignal {
  aborted = false;
  reason: unknown;
  private readonly listeners = new Set<() => void>();

  abort(reason: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    this.tellSome();
  }

  private tellSome(): void {
    let told = 0;
    for (const listener of this.listeners) {
      if (told++ === LISTENERS_PER_ROUND) return void setImmediate(() => this.tellSome());
      this.listeners.delete(listener);
      listener();
    }
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
  }

  addEventListener(_type: "abort", listener: () => void): void {
    this.listeners.add(listener);
  }

  removeEventListener(_type: "abort", listener: () => void): void {
    this.listeners.delete(listener);
  }
}

const followers = new WeakMap<AbortSignal, Stopper>();

/** Aborts with `signal`, which gets one listener however many come and go here. */
export function followerOf(signal: AbortSignal): StopSignal {
  const known = followers.get(signal);
  if (known) return known;
  const follower = new Stopper();
  follow(signal, follower);
  followers.set(signal, follower);
  return follower;
}

export function toAbortSignal(signal: StopSignal): AbortSignal {
  const controller = new AbortController();
  follow(signal, controller);
  return controller.signal;
}

export function follow(leader: StopSignal, follower: Pick<AbortController, "abort">): void {
  if (leader.aborted) follower.abort(leader.reason);
  else leader.addEventListener("abort", () => follower.abort(leader.reason));
}

interface Deadline {
  readonly ms: number;
  readonly error: () => Error;
}

/**
 * Runs `work` until a signal aborts or the deadline passes, and then rejects with the reason at
 * once, whether or not `work` heeds the signal that it is given.
 */
export async function interruptible<T>(
  work: (signal: StopSignal) => Promise<T>,
  signals: readonly AbortSignal[],
  deadline?: Deadline,
): Promise<T> {
  const causes = signals.map(followerOf);
  for (const cause of causes) cause.throwIfAborted();
  const stopper = new Stopper();
  const onAbort = (): void => stopper.abort(causes.find(({ aborted }) => aborted)!.reason);
  for (const cause of causes) cause.addEventListener("abort", onAbort);
  const timer =
    deadline &&
    setTimeout(() => stopper.abort(deadline.error()), Math.min(deadline.ms, MAX_TIMER_MS));
  try {
    return await new Promise((resolve, reject) => {
      // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- a host may abort with anything
      stopper.addEventListener("abort", () => reject(stopper.reason));
      work(stopper).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
    for (const cause of causes) cause.removeEventListener("abort", onAbort);
  }
}
