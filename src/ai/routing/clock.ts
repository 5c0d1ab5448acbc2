import { setTimeout as sleep } from "node:timers/promises";
import { toAbortSignal, type StopSignal } from "../../support/stop-signal.js";

/** Time and chance, as retries, weights and circuits see them. */
export interface Clock {
  /** Milliseconds since 1970. It never goes back. */
  readonly now: () => number;
  /** From 0, and below 1. */
  readonly random: () => number;
  readonly sleep: (ms: number, signal: StopSignal) => Promise<void>;
}

export const SYSTEM_CLOCK: Clock = {
  now: () => performance.timeOrigin + performance.now(),
  random: () => Math.random(),
  sleep: (ms, signal) => sleep(ms, undefined, { signal: toAbortSignal(signal) }),
};
