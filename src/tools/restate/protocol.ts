/** What a batch and a worker say to each other through Restate. docs/reference/formats.md has it. */
import type { AILimits, Usage } from "../../ai/index.js";
import { isJsonObject, type Row, type RowResult } from "../batch/row.js";
import { MEGABYTE } from "../../support/limits.js";
import { listNames } from "../../support/words.js";

export const SERVICE = "aifx";
export const VERSION = 1;
/** For a row, and for its answer. It is half of what Restate carries by default. */
export const MAX_MESSAGE_BYTES = 16 * MEGABYTE;
export const MODEL_LIMITS = ["calls", "costUsd", "tokens"] as const;
export const LIMIT_FLAGS = {
  calls: "--max-calls",
  costUsd: "--max-cost",
  tokens: "--max-total-tokens",
} as const;

export interface Target {
  readonly version: number;
  /** From the project's root, with `/` between folders. */
  readonly script: string;
  readonly fingerprint: string;
  readonly entry: string;
}

export interface RowRequest extends Target {
  readonly row: Row;
  /** What the caller has set aside for the row. It sets no limit: a worker that allows more refuses. */
  readonly reserved?: AILimits;
}

/** Nothing was run. */
export interface Refused {
  readonly refused: string;
}

export interface Finished {
  readonly result: RowResult;
  readonly stdout?: string;
  readonly stderr?: string;
  /** The batch shows each text once. */
  readonly warnings?: readonly string[];
}

export type RowAnswer = Finished | Refused;
export type CheckAnswer = { readonly limits: AILimits } | Refused;

type Fields = Readonly<Record<string, (value: unknown) => boolean>>;

const isText = (value: unknown): boolean => typeof value === "string";

const TARGET_FIELDS: Fields = {
  version: (value) => value === VERSION,
  script: isText,
  fingerprint: isText,
  entry: isText,
};

const ROW_FIELDS: Fields = {
  ...TARGET_FIELDS,
  row: (value) =>
    isJsonObject(value) &&
    Number.isSafeInteger(value.number) &&
    (value.line === undefined || Number.isSafeInteger(value.line)) &&
    value.data !== undefined,
  reserved: (value = {}) => isLimits(value),
};

/** Those of version 1, whatever `Usage` gains later. */
const USAGE_FIELDS = ["calls", "costUsd", "inputTokens", "outputTokens", "unpricedCalls"] as const;

function isAmount(value: unknown): boolean {
  return Number.isFinite(value) && (value as number) >= 0;
}

export function isLimits(data: unknown): data is AILimits {
  return isJsonObject(data) && Object.values(data).every(isAmount);
}

export function isUsage(data: unknown): data is Usage {
  if (!isJsonObject(data)) return false;
  const { keptUsd = 0, keptTokens = 0 } = data;
  return [keptUsd, keptTokens, ...USAGE_FIELDS.map((name) => data[name])].every(isAmount);
}

/** As `JSON.stringify`, which would drop the sign of a row's `-0`. */
export function exactJson(data: unknown): string {
  if (Object.is(data, -0)) return "-0";
  if (Array.isArray(data)) return `[${data.map(exactJson).join(",")}]`;
  if (!isJsonObject(data)) return JSON.stringify(data);
  const members = Object.entries<unknown>(data)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${JSON.stringify(key)}:${exactJson(value)}`);
  return `{${members.join(",")}}`;
}

export function readTarget(data: unknown): Target | Refused {
  return refusalOf(data, TARGET_FIELDS) ?? (data as Target);
}

export function readRowRequest(data: unknown): RowRequest | Refused {
  return refusalOf(data, ROW_FIELDS) ?? (data as RowRequest);
}

function refusalOf(data: unknown, fields: Fields): Refused | undefined {
  if (!isJsonObject(data)) return { refused: "the request is not a JSON object" };
  if (typeof data.version === "number" && data.version > VERSION) {
    return {
      refused: `the request has version ${data.version}, and the worker reads up to version ${VERSION}; upgrade its aifx`,
    };
  }
  const unknown = Object.keys(data).filter((name) => !Object.hasOwn(fields, name));
  if (unknown.length > 0) {
    return {
      refused: `a request can't set ${listNames(unknown)}; capabilities, limits and models are the worker's own`,
    };
  }
  const [bad] = Object.entries(fields).find(([name, isValid]) => !isValid(data[name])) ?? [];
  return bad ? { refused: `the request's \`${bad}\` is missing or malformed` } : undefined;
}
