/** What a batch and a worker say to each other through Restate. docs/reference/formats.md has it. */
import type { AILimits } from "../../ai/index.js";
import { SHAPES } from "../../data/shapes.js";
import { MEGABYTE } from "../../support/limits.js";
import { isPlainObject, type Row, type RowResult } from "../batch/row.js";
import { endedSchema, limitsSchema, usageSchema } from "../batch/schemas.js";

export const SERVICE = "aifx";
export const PROTOCOL_VERSION = 1;
/** For a row, and for its answer. It is half of what Restate carries by default. */
export const MAX_ROW_MESSAGE_BYTES = 16 * MEGABYTE;
export const MODEL_LIMITS = ["calls", "costUsd", "tokens"] as const;
export const LIMIT_FLAGS = {
  calls: "--max-calls",
  costUsd: "--max-cost",
  tokens: "--max-total-tokens",
} as const;

export interface RowTarget {
  readonly version: number;
  /** From the project's root, with `/` between folders. */
  readonly script: string;
  readonly fingerprint: string;
  readonly entry: string;
}

export interface RowRequest extends RowTarget {
  readonly row: Row;
  /** What the caller has set aside for the row. It sets no limit: a worker that allows more refuses. */
  readonly reserved?: AILimits;
}

/** Nothing was run. */
export interface Refused {
  readonly refused: string;
}

export interface FinishedRow {
  readonly result: RowResult;
  readonly stdout?: string;
  readonly stderr?: string;
  /** The batch shows each text once. */
  readonly warnings?: readonly string[];
}

export type RowAnswer = FinishedRow | Refused;
export type CheckAnswer = { readonly limits: AILimits } | Refused;

const { anything, count, record, text } = SHAPES;
const target = {
  version: { const: PROTOCOL_VERSION },
  script: text,
  fingerprint: text,
  entry: text,
};
const integer = { ...count, minimum: Number.MIN_SAFE_INTEGER };

export const targetSchema = record(target);
export const rowRequestSchema = record(
  { ...target, row: record({ number: integer, data: anything }, { line: integer }) },
  { reserved: limitsSchema },
);
export const rowAnswerSchema = {
  anyOf: [
    record({ refused: text }),
    record({ result: { ...endedSchema, ...record({ usage: usageSchema }) } }),
  ],
};

/** As `JSON.stringify`, which would drop the sign of a row's `-0`. */
export function exactJson(data: unknown): string {
  if (Object.is(data, -0)) return "-0";
  if (Array.isArray(data)) return `[${data.map(exactJson).join(",")}]`;
  if (!isPlainObject(data)) return JSON.stringify(data);
  const members = Object.entries<unknown>(data)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${JSON.stringify(key)}:${exactJson(value)}`);
  return `{${members.join(",")}}`;
}
