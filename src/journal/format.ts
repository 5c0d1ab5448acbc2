/** The lines of a journal, as in docs/reference/formats.md. Times are in milliseconds. */
import { NO_TOKENS } from "../ai/index.js";
import { SHAPES } from "../data/shapes.js";
import type { Ending, Invocation, Operation, Outcome } from "./journal.js";

export const FORMAT = "aifx-journal";
/** Version 1 is this one without aliases, digests, and lists of more than one piece. */
export const VERSION = 2;

export interface Header extends Partial<Invocation> {
  readonly format: typeof FORMAT;
  readonly version: number;
  readonly script: string;
  readonly entry: string;
  /** Since 1970, as is every `at`. */
  readonly at: number;
}

type Request = Omit<Operation, "alias">;

export type Line =
  | ({ readonly type: "start"; readonly at: number } & Request)
  | ({ readonly type: "result"; readonly id: string; readonly ms: number } & Outcome)
  /** A start and its result in one. */
  | ({ readonly type: "effect"; readonly at: number; readonly ms: number } & Request & Outcome)
  | { readonly type: "alias"; readonly name: string; readonly id: string }
  | ({
      readonly type: "resume";
      readonly at: number;
      /** The ids of the earlier effects that no longer count. */
      readonly redo: readonly string[];
    } & Partial<Invocation>)
  | ({ readonly type: "end"; readonly at: number } & Ending);

const { amount, list, record, text } = SHAPES;
const tokens = record(Object.fromEntries(Object.keys(NO_TOKENS).map((name) => [name, amount])));
export const chargeSchema = record(
  {},
  { costUsd: amount, keptUsd: amount, keptTokens: amount, tokens },
);

const request = record({ id: text, op: text, args: list() });
const BY_TYPE: Record<Line["type"], object> = {
  start: request,
  result: record({ id: text }),
  effect: request,
  alias: record({ id: text, name: text }),
  resume: record({ redo: list(text) }),
  end: record({ status: { enum: ["done", "exited", "failed", "interrupted"] } }, { branch: text }),
};

/** As much of a `Line` as a reader relies on. */
export const lineSchema = {
  ...record(
    { type: { enum: Object.keys(BY_TYPE) } },
    { fault: record({ code: text, message: text }), charges: list(chargeSchema) },
  ),
  allOf: Object.entries(BY_TYPE).map(([type, then]) => ({
    if: record({ type: { const: type } }),
    then,
  })),
};
