/** Turns a failed exchange, or anything thrown, into an `AIError` that is safe to show. */
import { asAmount, asArray, asObject, asText, isObject } from "../../data/json/read.js";
import type { JsonObject } from "../../data/json/read.js";
import type { Hide } from "../../data/secrets/hider.js";
import { hideLikelyKeys } from "../../data/secrets/rule.js";
import { describeThrown } from "../../support/fault.js";
import { shortened } from "../../support/words.js";
import type { CauseRule } from "../model/config.js";
import { AIError, isErrorCode, type AIErrorCode } from "../model/error.js";
import { findCause, gatherEvidence } from "./causes.js";

export interface HttpFailure {
  readonly provider?: string;
  readonly status: number;
  /** An object, a `Headers` or a `Map`. */
  readonly headers?: Readonly<Record<string, unknown>> | Iterable<readonly [string, string]>;
  /** Text, bytes or parsed JSON. The text may be a whole stream. */
  readonly body?: unknown;
}

interface ReplyContext {
  /** Hides the secrets that the request carried. */
  readonly hide?: Hide;
  /** What the provider's `error_path` found. */
  readonly message?: string;
  /** What is wrong with a reply that declares no error of its own. */
  readonly problem?: string;
  readonly causeOf?: CauseRule;
}

const MAX_MESSAGE_LENGTH = 1_000;

/** For a failure that a host made up, which may be anything. It never throws. */
export function classifyUnchecked(failure: HttpFailure, causeOf?: CauseRule): AIError {
  try {
    return classifyReply(failure, { causeOf });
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
  const code = context.causeOf?.(status, wait) ?? findCause(status, evidence);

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
  return shortened(line, MAX_MESSAGE_LENGTH);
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

const MAX_CAUSES = 8;
/** undici reports these as an abort or a bad argument, with the status only in its message. */
const PROXY_REFUSAL = /Proxy response \((\d+)\)|Proxy Authentication Required \((407)\)/;

/** Matched against the codes, names and messages of an error and its causes; the first wins. */
const TRANSPORT_RULES: readonly (readonly [AIErrorCode, RegExp])[] = [
  ["ConnectionFailed", /\b(econn\w+|enotfound|eai_\w+|e(host|net)(unreach|down)|epipe|eproto)\b/i],
  ["ConnectionFailed", /invalid.eof.state/i],
  ["Timeout", /timeout|timed ?out|deadline exceeded|aborterror/i],
  ["ProtocolError", /\bhpe_|httpparsererror|\bz_data_error|err__error_|invalid_(url|arg)/i],
  [
    "ConnectionFailed",
    /und_err_|err_(tls|ssl)|\bcert_|_cert\b|unable_to_verify|certificate|z_buf_error|premature.close/i,
  ],
  ["ConnectionFailed", /socket hang up|fetch failed|connection (error|refused|reset|closed)/i],
  ["ConnectionFailed", /no such host|network error|other side closed|\bterminated\b/i],
];

/** Names the cause of anything thrown on the way to a provider, an SDK's error included. It never throws. */
export function classifyError(error: unknown): AIError {
  try {
    return error instanceof AIError ? error : classifyForeign(error);
  } catch {
    return new AIError("Internal", "the call failed with an error that could not be read");
  }
}

function classifyForeign(error: unknown): AIError {
  const chain = causesOf(error);
  const messages = chain.length > 0 ? chain.map(describe) : [describeThrown(error)];
  const message = quote([...new Set(messages.map(quote))].filter(Boolean).join(": "));
  const { code, provider, status, retry_after_ms, raw } = asObject(error);
  if (isErrorCode(code)) {
    return new AIError(code, message, {
      provider: asText(provider),
      status: asAmount(status),
      retry_after_ms: asAmount(retry_after_ms),
      raw: quote(asText(raw) ?? ""),
    });
  }

  const failure = chain.map(httpFailureIn).find((each) => each !== undefined);
  if (failure) return classifyUnchecked(failure);

  const proxyStatus = PROXY_REFUSAL.exec(message)?.slice(1).find(Boolean);
  if (proxyStatus === "407") {
    const fix = "put a user and password in its address, as in http://user:password@host:port";
    return new AIError("AuthFailed", `the proxy answered 407, asking for credentials; ${fix}`);
  }
  if (proxyStatus) {
    return new AIError(
      "ConnectionFailed",
      `the proxy answered ${proxyStatus} and opened no tunnel`,
    );
  }

  const clues = [message, ...chain.flatMap(({ code, name }) => [asText(code), asText(name)])];
  const transport = TRANSPORT_RULES.find(([, pattern]) => pattern.test(clues.join(" ")))?.[0];
  const cause = transport ?? findCause(500, gatherEvidence(message.toLowerCase()));
  return new AIError(cause, message || "the call failed without a message");
}

function quote(text: string): string {
  return excerptOf(text, hideLikelyKeys);
}

function causesOf(error: unknown): JsonObject[] {
  const chain: JsonObject[] = [];
  for (let link = error; isObject(link) && chain.length < MAX_CAUSES;) {
    chain.push(link);
    link = link.cause ?? asArray(link.errors)[0];
  }
  return chain;
}

function describe(error: JsonObject): string {
  return asText(error.message) ?? asText(error.code) ?? "";
}

function httpFailureIn(error: JsonObject): HttpFailure | undefined {
  const status = error.status ?? error.statusCode;
  if (typeof status !== "number" || status < 400) return undefined;
  const headers = (error.headers ?? error.responseHeaders) as HttpFailure["headers"];
  const body = error.responseBody ?? error.body ?? error.error ?? error.message;
  return { status, headers, body };
}

// A failure is judged and quoted by its start, so that a long one costs no more than a short one.

export const MAX_FAILURE_LENGTH = 64 * 1024;
/** With more bytes than this, a body has more characters than that. */
export const MAX_FAILURE_BYTES = 3 * (MAX_FAILURE_LENGTH + 1);
const SHOWN_LENGTH = 16 * 1024;
/** The cut may leave too little of a secret to recognise. So this much before it goes too. */
const UNSAFE_LENGTH = 4 * 1024;

const CUT_NOTE = "… [cut: the rest was too long to keep]";

export function isTooLong(text: string): boolean {
  return text.length > MAX_FAILURE_LENGTH;
}

/** The text with its secrets hidden, or if it is too long, a start of it that is safe to show. */
function shownStart(text: string, hide: Hide): string {
  if (!isTooLong(text)) return hide(text);
  const start = hide(text.slice(0, MAX_FAILURE_LENGTH))
    .slice(0, -UNSAFE_LENGTH)
    .slice(0, SHOWN_LENGTH);
  // Unlike a slice, a copy doesn't keep the whole text alive.
  return Buffer.from(start.replace(/\p{Cs}$/u, "")).toString();
}

/** The same, saying so if it is cut. */
export function excerptOf(text: string, hide: Hide): string {
  return shownStart(text, hide) + (isTooLong(text) ? CUT_NOTE : "");
}
