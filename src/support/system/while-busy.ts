/**
 * Windows refuses to rename, remove or make anew a file that another process has open, as virus
 * scanners and indexers do for a moment with each file that is written.
 */
import { systemErrorCode } from "../system-error.js";

const BUSY_CODES: readonly unknown[] = ["EPERM", "EBUSY", "EACCES"];
/** Just over a second in all. */
const PAUSES_MS = [5, 10, 20, 40, 80, 160, 320, 640];

/** Elsewhere these codes mean a lack of permission, which no waiting mends. */
export function isBusy(error: unknown): boolean {
  return process.platform === "win32" && BUSY_CODES.includes(systemErrorCode(error));
}

/** Throws the last error if the file stays busy. */
export function retryWhileBusy<Result>(action: () => Result): Result {
  for (const ms of PAUSES_MS) {
    try {
      return action();
    } catch (error) {
      if (!isBusy(error)) throw error;
      pause(ms);
    }
  }
  return action();
}

/** Blocks the thread. */
export function pause(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
