import {
  asArray,
  asCount,
  asObject,
  isObject,
  parseJson,
  type JsonObject,
} from "../../data/json/read.js";
import { parseJsonStart } from "../../data/json/start.js";

/**
 * What a failure's body says about its cause. Only members that vendors use for errors are read, so
 * that an echoed prompt or a partial answer cannot sway the verdict.
 */
export interface Evidence {
  /** Whether the body declares itself an error, as one under a 200 has to. */
  declared: boolean;
  /** Sentences, the outermost first. */
  messages: string[];
  /** Names for machines, such as `invalid_api_key`. */
  codes: string[];
  /** The request fields that are blamed. */
  params: string[];
  /** HTTP statuses that the body quotes. */
  statuses: number[];
  /** Google's `QuotaFailure` and `RetryInfo`, which are read only from a body in lower case. */
  quotas: JsonObject[];
  retryDelay?: string;
}

const MESSAGE_KEYS = [
  "message",
  "msg",
  "error_message",
  "error_description",
  "status_msg",
  "title",
];
const NESTING_KEYS = ["error", "errors", "detail", "details", "innererror", "metadata", "raw"];
const CODE_KEYS = ["code", "type", "__type", "status", "reason", "error_code", "error_type"];
const STATUS_KEYS = ["code", "status", "status_code", "statuscode", "http_status_code"];
const MAX_DEPTH = 8;
const MAX_ITEMS = 20;
/** A line that only looks like JSON is slow to refuse. */
const MAX_LINES = 200;

type Parse = (text: string) => unknown;

/** `isCut`: it is only the start of the body. */
export function gatherEvidence(body: string, isCut = false): Evidence {
  const parse = isCut ? parseJsonStart : parseJson;
  const evidence: Evidence = {
    declared: false,
    messages: [],
    codes: [],
    params: [],
    statuses: [],
    quotas: [],
  };
  const text = body.trim();
  const json = parse(text);
  const payloads =
    json === undefined ? streamPayloads(text, parse) : [json].flat().slice(0, MAX_ITEMS);
  const error = payloads.map(errorIn).find((each) => each !== undefined);
  evidence.declared = error !== undefined;
  if (error !== undefined) read(error, evidence, 0);
  else if (json !== undefined) read(json, evidence, 0);
  else if (payloads.length === 0) read(text.startsWith("<") ? headingOf(text) : text, evidence, 0);
  return evidence;
}

/** The error that a body or a stream event declares, in any protocol. */
export function errorIn(payload: unknown): unknown {
  if (!isObject(payload)) return undefined;
  const nested = [payload, payload.response, asArray(payload.choices)[0]]
    .map((holder) => asObject(holder).error)
    .find((error) => isObject(error) && Object.values(error).some(Boolean));
  if (nested) return nested;
  // MiniMax answers 200 to most failures, and gives a code here that is 0 for success.
  const outcome = asObject(payload.base_resp);
  if (asCount(outcome.status_code)) return outcome;
  const flagged = payload.type === "error" || payload.object === "error" || payload.error === true;
  return flagged || (typeof payload.error === "string" && payload.error) ? payload : undefined;
}

/** The JSON in server-sent events, or in one object a line. */
function streamPayloads(text: string, parse: Parse): unknown[] {
  const payloads: unknown[] = [];
  let event = "";
  for (const line of text
    .split("\n")
    .slice(-MAX_LINES)
    .map((each) => each.trim())) {
    if (line === "" || line.startsWith("event:")) event = line.slice("event:".length).trim();
    const data = line.replace(/^data:\s*/, "");
    const payload = data.startsWith("{") ? parse(data) : undefined;
    if (event === "error" && data !== line) payloads.push({ error: { error: payload ?? data } });
    else if (payload !== undefined) payloads.push(payload);
  }
  return payloads;
}

/** The rest of a web page is navigation and script, whose words mean nothing here. */
function headingOf(markup: string): string {
  const heading = /<(?:title|h1|message)[^<>]{0,200}>([^<]+)/i.exec(markup)?.[1];
  return heading ?? (/<(?:html|!doctype)/i.test(markup) ? "a web page" : markup);
}

function read(value: unknown, evidence: Evidence, depth: number): void {
  if (depth > MAX_DEPTH) return;
  if (typeof value === "string") {
    const text = value.trim();
    // Gateways quote the upstream body as a string.
    const quoted = /^[[{]/.test(text) ? parseJson(text) : undefined;
    if (quoted !== undefined) read(quoted, evidence, depth + 1);
    else if (text !== "") evidence.messages.push(text.replace(/\s+/g, " "));
  } else if (isObject(value)) {
    readLabels(value, evidence);
    // FastAPI's sentences, such as "Field required", leave the field's name to `loc`.
    const field = asArray(value.loc).filter((step) => typeof step !== "object");
    if (field.length > 0) evidence.messages.push(field.slice(0, MAX_ITEMS).join("."));
    for (const key of [...MESSAGE_KEYS, ...NESTING_KEYS]) read(value[key], evidence, depth + 1);
  } else {
    for (const item of asArray(value).slice(0, MAX_ITEMS)) read(item, evidence, depth + 1);
  }
}

function readLabels(error: JsonObject, evidence: Evidence): void {
  const isString = (value: unknown): value is string => typeof value === "string";
  evidence.codes.push(...CODE_KEYS.map((key) => error[key]).filter(isString));
  evidence.params.push(
    ...[error.param, ...asArray(error.loc).slice(0, MAX_ITEMS)].filter(isString),
  );
  evidence.quotas.push(...asArray(error.violations).slice(0, MAX_ITEMS).filter(isObject));
  if (isString(error.retrydelay)) evidence.retryDelay = error.retrydelay;
  for (const value of STATUS_KEYS.map((key) => error[key])) {
    const status = isString(value) ? Number(value) : value;
    if (typeof status === "number" && status >= 400 && status < 600) evidence.statuses.push(status);
  }
}
