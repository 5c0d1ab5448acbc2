/** The lines of a journal file, which docs/replay.md describes. Times are in milliseconds. */
import type { Ending, Operation, Outcome } from "./journal.js";

export const FORMAT = "aifx-journal";
export const VERSION = 1;

export interface Header {
  readonly format: typeof FORMAT;
  readonly version: number;
  readonly script: string;
  readonly entry: string;
  /** Since 1970, as is every `at`. */
  readonly at: number;
}

export type Line =
  | ({ readonly type: "start"; readonly at: number } & Operation)
  | ({ readonly type: "result"; readonly id: string; readonly ms: number } & Outcome)
  /** A start and its result in one. */
  | ({ readonly type: "effect"; readonly at: number; readonly ms: number } & Operation & Outcome)
  /** `redo` has the ids of the earlier effects that no longer count. */
  | { readonly type: "resume"; readonly at: number; readonly redo: readonly string[] }
  | ({ readonly type: "end"; readonly at: number } & Ending);
