import {
  asAmount,
  asArray,
  asObject,
  asText,
  isObject,
  type JsonObject,
} from "../../data/json/read.js";
import { hideLikelyKeys } from "../../data/secrets/rule.js";
import { describeThrown } from "../../support/fault.js";
import { AIError, isErrorCode, type AIErrorCode } from "./ai-error.js";
import { findCause } from "./causes.js";
import { classifyHttpError, type HttpFailure } from "./classify-http.js";
import { gatherEvidence } from "./evidence.js";
import { excerptOf } from "./excerpt.js";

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
  if (failure) return classifyHttpError(failure);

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
