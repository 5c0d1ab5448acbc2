import { followerOf, Stopper, type StopSignal } from "../../support/stop-signal.js";
import type { AIError } from "../errors/ai-error.js";

export const DEFAULT_RETRIES = 2;

const FIRST_BACKOFF_MS = 500;
const MAX_BACKOFF_MS = 8_000;
export const MAX_WAIT_HINT_MS = 60_000;
const HINT_JITTER = 0.1;
/** A longer timer would fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** How long to wait after the nth failure, or nothing if trying again is no use. */
export function retryDelay(
  error: AIError,
  failures: number,
  random: () => number = Math.random,
): number | undefined {
  const hint = error.retry_after_ms;
  if (!error.retryable || hint > MAX_WAIT_HINT_MS) return undefined;
  if (hint > 0) return Math.round(hint * (1 + random() * HINT_JITTER));
  const backoff = Math.min(FIRST_BACKOFF_MS * 2 ** (failures - 1), MAX_BACKOFF_MS);
  return Math.round((backoff * (1 + random())) / 2);
}

export interface Deadline {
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
