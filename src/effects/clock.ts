import { untilAborted } from "./abort.js";
import type { Handlers } from "./operation.js";

/** A longer timer would fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export const clockHandlers: Handlers = {
  "std/clock.now": () => Date.now(),
  "std/clock.sleep": ({ signal }, ms: number) => (ms > 0 ? sleep(ms, signal) : undefined),
};

async function sleep(ms: number, signal: AbortSignal): Promise<void> {
  const start = performance.now();
  let timer: NodeJS.Timeout | undefined;
  try {
    // A timer may also fire a little early.
    for (let left = ms; left > 0; left = ms - (performance.now() - start)) {
      const delay = Math.min(Math.ceil(left), MAX_TIMER_MS);
      await untilAborted(new Promise((wake) => (timer = setTimeout(wake, delay))), signal);
    }
  } finally {
    clearTimeout(timer);
  }
}
