import { isObject } from "../../data/json/read.js";
import type { Hide } from "../../data/secrets/hider.js";
import { hideLikelyKeys } from "../../data/secrets/rule.js";
import { AIError } from "./ai-error.js";
import { findCause } from "./causes.js";
import { gatherEvidence } from "./evidence.js";
import {
  CUT_NOTE,
  isTooLong,
  MAX_FAILURE_BYTES,
  MAX_FAILURE_LENGTH,
  shownStart,
} from "./excerpt.js";

export interface HttpFailure {
  readonly provider?: string;
  readonly status: number;
  /** An object, a `Headers` or a `Map`. */
  readonly headers?: Readonly<Record<string, unknown>> | Iterable<readonly [string, string]>;
  /** Text, bytes or parsed JSON. The text may be a whole stream. */
  readonly body?: unknown;
}

export interface ReplyContext {
  /** Hides the secrets that the request carried. */
  readonly hide?: Hide;
  /** What the provider's `error_path` found. */
  readonly message?: string;
  /** What is wrong with a reply that declares no error of its own. */
  readonly problem?: string;
}

const MAX_MESSAGE_LENGTH = 1_000;

/** Names the cause of a failed HTTP exchange, whose status may be 200. It never throws. */
export function classifyHttpError(failure: HttpFailure): AIError {
  try {
    return classifyReply(failure, {});
  } catch {
    return new AIError("ProtocolError", "the provider's reply could not be read");
  }
}

export function classifyReply(failure: HttpFailure, context: ReplyContext): AIError {
  const provider = typeof failure.provider === "string" ? failure.provider : "";
  const status = Number.isSafeInteger(failure.status) ? failure.status : 0;
  const body = textOf(failure.body);
  const headers = headersOf(failure.headers);
  const hide: Hide = (text) => hideLikelyKeys(context.hide?.(text) ?? text);

  const isCut = isTooLong(body);
  const evidence = gatherEvidence(body.slice(0, MAX_FAILURE_LENGTH).toLowerCase(), isCut);
  if (context.message) {
    evidence.declared = true;
    evidence.messages.unshift(context.message.toLowerCase());
  }
  const wait = waitHint(headers, evidence.retryDelay);
  // OpenRouter asks for a wait when calls in flight hold credit that will come back.
  const passes = provider === "openrouter" && status === 402 && wait > 0;
  const code = passes ? "RateLimit" : findCause(status, evidence);

  // Secrets go before the text is reflowed or shortened, which could leave one unrecognisable.
  const shown = shownStart(body, hide);
  // What was found in a text that is cut may end in part of a secret.
  const found = isCut ? undefined : context.message;
  const said = found ?? [...new Set(gatherEvidence(shown, isCut).messages)].join(": ");
  const problem = evidence.declared ? undefined : context.problem;
  const detail = [problem, said].filter(Boolean).join(": ") || shown.trim() || "an empty body";
  const line = oneLine(hide(detail));
  const told = isCut ? line.replace(/…$/, "") + CUT_NOTE : line;
  const message = `${provider || "the provider"} answered ${status}: ${told}`;
  const raw = isCut ? shown + CUT_NOTE : shown;
  return new AIError(code, message, { provider, status, retry_after_ms: wait, raw });
}

/** More of the text stays in `raw`. Control characters must not reach a terminal. */
function oneLine(text: string): string {
  const line = text.replace(/[\s\p{Cc}]+/gu, " ");
  return line.length > MAX_MESSAGE_LENGTH ? `${line.slice(0, MAX_MESSAGE_LENGTH)}…` : line;
}

function textOf(body: unknown): string {
  if (typeof body === "string") return body;
  if (body instanceof Uint8Array)
    return new TextDecoder().decode(body.subarray(0, MAX_FAILURE_BYTES));
  try {
    return JSON.stringify(body ?? undefined) ?? "";
  } catch {
    return ""; // A cycle, say: the status still tells something.
  }
}

function headersOf(headers: unknown): Map<string, string> {
  const isIterable = typeof headers === "object" && headers !== null && Symbol.iterator in headers;
  const entries: unknown[] = isIterable
    ? [...(headers as Iterable<unknown>)]
    : Object.entries(isObject(headers) ? headers : {});
  const result = new Map<string, string>();
  for (const entry of entries) {
    const [name, value] = [entry].flat(2);
    if (typeof name === "string" && (typeof value === "string" || typeof value === "number")) {
      result.set(name.toLowerCase(), String(value).trim());
    }
  }
  return result;
}

/** In milliseconds, or 0. */
function waitHint(headers: ReadonlyMap<string, string>, retryDelay = ""): number {
  const retryAfter = headers.get("retry-after") ?? "";
  const hints = [
    Number(headers.get("retry-after-ms")),
    /[a-z]{3}/i.test(retryAfter) ? Date.parse(retryAfter) - Date.now() : Number(retryAfter) * 1000,
    Number(retryDelay.replace(/s$/, "")) * 1000,
  ];
  const hint = hints.find((each) => each > 0 && Number.isFinite(each));
  return hint === undefined ? 0 : Math.max(1, Math.round(hint));
}
