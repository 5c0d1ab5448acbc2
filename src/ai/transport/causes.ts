/** Reads what a failure says of itself, in any protocol, and finds its cause. */
import {
  asArray,
  asCount,
  asObject,
  isObject,
  parseJson,
  parseJsonStart,
  type JsonObject,
} from "../../data/json/read.js";
import type { AIErrorCode } from "../model/error.js";

/**
 * What a failure's body says about its cause. Only members that vendors use for errors are read, so
 * that an echoed prompt or a partial answer cannot sway the verdict.
 */
interface Evidence {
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

// Finds a failure's cause. The evidence is heard from the most reliable down: a code made for
// machines, wording that can mean one thing only, wording that counts only in a refused request, and
// last the status. Everything here is in lower case, and every gap in a pattern is bounded.

type Rules = readonly (readonly [AIErrorCode, RegExp])[];

const MAX_TEXT_LENGTH = 65_536;

function anyOf(...patterns: RegExp[]): RegExp {
  return new RegExp(patterns.map(({ source }) => source).join("|"));
}

/** Matched against a code with all but its letters removed. */
const SPENT_CODE = anyOf(
  /insufficient(user)?(quota|credit|balance|fund)|exceededcurrentquota|arrearage|paymentrequired/,
  /billing|creditbalance|creditlimit|spendlimit|usagelimit(exceeded|reached)|budgetexceeded/,
);

const CODES: Rules = [
  ["AuthFailed", /(invalid|wrong|missing|expired|incorrect)(api)?key|apikey(invalid|expired)/],
  [
    "ContextLength",
    /context(length|window|size|limit|exceeded|overflow)|prompttoolong|tokenslimitreached/,
  ],
  ["ModelNotFound", /model(notfound|notavailable|decommissioned|notsupported|deprecated)/],
  ["ModelNotFound", /^(unknown|invalid|unavailable)model$|deploymentnotfound/],
  ["SchemaValidation", /toolusefailed|jsonvalidatefailed|invalid(jsonschema|functionparameters)/],
  ["RateLimit", /ratelimit|toomanyrequests|throttl|slowdown|ramplimit/],
];

/** Codes that name only a family, so that wording is heard first. */
const FAMILY_CODES: Rules = [
  [
    "AuthFailed",
    /authenticat|unauthori[sz]ed|permission(denied|error)|accessdenied|^(request|access)?forbidden/,
  ],
  ["AuthFailed", /(invalid|expired)token$|tokenexpired/],
  ["RateLimit", /resourceexhausted/],
  ["Timeout", /timeout|deadlineexceeded/],
  ["Internal", /overloaded/],
];

const SPENT = anyOf(
  /(insufficient|not enough|out of|run out of|no remaining|more) (account |api )?(credit|balance|fund)/,
  /(credit|balance)s? (balance )?(is |are |has been |have been )?(too low|insufficient|depleted|exhausted)/,
  /(exceeded|depleted|exhausted|used all|used up)[^.]{0,40}\b(credits?|budget)\b/,
  /(n't|not) have (any|enough|sufficient) (credit|balance|fund)|no credits|payment required/,
  /(spend(ing)?|credit|billing( hard)?) (limit|cap)|budget (has been |was )?exceeded|余额不足/,
  /account[^.]{0,30}(in good standing|not active[^.]{0,40}billing)|free (tier|trial)[^.]{0,40}(exhausted|expired|used up)/,
  /key limit exceeded|(monthly|daily) (usage )?limit (is |was |has been )?(exceeded|reached)/,
  /reached your (specified )?(workspace )?(api|daily|weekly|monthly) usage limit|billing (is |must be )?(not )?(enabled|active)/,
);
const QUOTA = /(exceeded|insufficient|exhausted)[^.]{0,20}quota|quota (is )?(exceeded|exhausted)/;
const SHORT_WINDOW = /per[ _-]?(min|sec)|\b[rt]pm\b/;
const RATE_LIMIT = anyOf(/rate[ _-]?limit|too many (concurrent )?requests|throttl/, SHORT_WINDOW);

const BAD_KEY = anyOf(
  /(invalid|incorrect|wrong|missing|expired|revoked|no|bad) (x-)?(api[ _-]?(key|token)|credentials)/,
  /(invalid|missing|expired) (access|auth\w*|bearer|subscription) (token|key|header|credentials)/,
  /(api[ _-]?key|access token|security token)[^.]{0,40}(invalid|not valid|expired|missing|required|revoked|not found|leaked)/,
  /authorization header (is )?(missing|required|invalid|malformed|badly)|header\.authorization/,
  /(authentication|login) (fail|required|error)|not authenticated|(provide|pass) (an|a valid) api key/,
);

const TOO_LONG = anyOf(
  /(max(imum)?|exceed\w*|beyond|than|over)[^.]{0,40}context[ _](length|window|size|limit)/,
  /context[ _](length|window|size|limit)[^.]{0,30}(exceed|overflow|too small|of only)|context overflow/,
  /\d tokens[^.]{0,40}\bbut\b[^.]{0,40}context[ _](length|window|size|limit)/,
  /(prompt|input|conversation|context|messages?) (is |was |are )?too long|too large for model/,
  /max(imum)?[ _](prompt|input|model|sequence|seq)[ _]len|reduce the length of the (messages|prompt)/,
  /(input|prompt|total|message) (token count|tokens?|length)[^.]{0,60}(exceed|too long|longer than)/,
  /exceed\w* (the )?(model )?(token limit|max(imum)? (allowed )?(input|length))|range of input length/,
  /(prompt|messages|input) (of length|ha(s|ve)|contains?|is) \d+[^.]{0,40}exceed|reduce the (input|prompt) (token|length)/,
  /(only|at most|up to) \d+ (input|prompt) tokens|max_tokens must be at least 1, got -/,
  /(content|input|text)['"`]?: string too long/,
  /`inputs`( tokens)?[^.]{0,40}must (be <=|have less)|too many (input |total text )(tokens|bytes)/,
  /input (\(\d+ tokens\) )?is too large to process|\d tokens, exceeding (the )?max/,
);

/** Tools as such: not `tool_choice`, a path such as `tools[0]`, or a way of calling them. */
const TOOLS =
  /(?<!parallel |multiple )(tools(?!\.?[[\w])|tool[ -](use|call(ing|s)?)|tool_calls(?!\.?[[\w])|function[ _]call(ing|s)?|functions)/
    .source;
const NO_TOOLS = anyOf(
  new RegExp(
    `(not|n't) (support|capable of|compatible with) (the |for |native |using )?['"\`]?${TOOLS}`,
  ),
  new RegExp(
    `\\b${TOOLS}['"\`]?( param\\w*)? (is |are )?(currently )?(not |un)(yet |currently )?(support|enabled|available|allowed (for|with|on) (this|the) model)`,
  ),
  new RegExp(`\\b(no|none of the) [^.]{0,40}supports? ${TOOLS}`),
  /unsupported param\w*: ['"`]?tools['"`. ]/,
  /tools param requires|--enable-auto-tool-choice|unrecognized request argument\w* supplied: tools/,
);

const NO_MODEL = anyOf(
  // At most the model's name may stand between the word and the verdict.
  /(?<![\w/])model(s\/\S{1,160}| (['"`][^'"`]{0,160}['"`]|\S{1,160}))? (is |was |does )?(not|doesn't) (found|exist)/,
  /(unknown|invalid|unsupported|no such|unrecognized) model(?! (type|input|output|response|param|arch|config))/,
  /not a valid model|(could not|couldn't|cannot|can't) find (the )?model|模型不存在/,
);

const CLEAR_WORDING: Rules = [
  ["RateLimit", RATE_LIMIT],
  ["AuthFailed", BAD_KEY],
  // The cap on output is over its own limit, however short the input is.
  [
    "ProtocolError",
    /^['"`]?max_\w{0,12}tokens['"`]? must be (less than or equal to|at most|<=) ['"`]?\d/,
  ],
  ["ContextLength", TOO_LONG],
  ["ToolsNotSupported", NO_TOOLS],
  ["ModelNotFound", NO_MODEL],
  ["SchemaValidation", /invalid (json )?schema|schema conversion failed/],
];

const REFUSAL_WORDING: Rules = [
  ["ContextLength", /too many tokens|token limit (is |was )?exceeded/],
  [
    "ModelNotFound",
    /\bmodel\b.{0,100}(decommissioned|been (deprecated|retired|removed)|no longer(?! (supports|accepts)))/,
  ],
  // The model must be the subject: "x with this model is not supported" blames x.
  [
    "ModelNotFound",
    /(^|[.:;] )(the )?(\S{1,160} )?(?<!(this|for|with) )model( \S{1,160})? is not (supported|available)/,
  ],
  [
    "ModelNotFound",
    /model (name|id|identifier)s?\b[^.]{0,20}(are |invalid|format)|no models loaded/,
  ],
  [
    "ModelNotFound",
    /no endpoints found for|unable to access (\S+ )?model|deployment[^.]{0,40}not exist/,
  ],
  ["ModelNotFound", /\bmodel: \S{1,160} (not found|does not exist)/],
  ["SchemaValidation", /schema|grammar|function_?declarations|function\.parameters/],
  [
    "SchemaValidation",
    /additionalproperties|\b(any|one|all)of\b|failed to (generate|validate) json/,
  ],
  [
    "AuthFailed",
    /(organization|account) (has been|is) (disabled|deactivated|suspended|restricted)/,
  ],
  ["Internal", /internal server error|overloaded|(at|over) capacity|capacity exceeded/],
];

const BLAMES_REQUEST =
  /invalid|bad ?request|unsupported|not supported|unexpected endpoint|required/;
const BLAMES_SERVER = /server_?error|internal|unavailable|api_error/;

export function findCause(httpStatus: number, evidence: Evidence): AIErrorCode {
  const status = httpStatus >= 400 ? httpStatus : (evidence.statuses[0] ?? httpStatus);
  const text = evidence.messages.join("; ").slice(0, MAX_TEXT_LENGTH);
  const codes = evidence.codes.map((code) => code.replace(/[^a-z]/g, ""));
  if (isSpent(status, text, codes, evidence)) return "BudgetExhausted";

  const clear = firstMatch(CODES, codes) ?? firstMatch(CLEAR_WORDING, [text]);
  if (clear) return clear;
  if (status === 401 || status === 403 || status === 407) return "AuthFailed";
  if (status === 429) return "RateLimit";
  if (status === 408 || status === 504 || status === 524) return "Timeout";

  const family = firstMatch(FAMILY_CODES, codes);
  if (family) return family;
  if (status >= 500 && status < 600) return "Internal";
  if (status < 400 && !evidence.declared) return "ProtocolError";

  const refusal = firstMatch(REFUSAL_WORDING, [text, ...evidence.params]);
  if (refusal) return refusal;
  if (status === 413) return "ContextLength";
  if (status === 404 && (/(?<![\w/])model\b/.test(text) || evidence.params.includes("model"))) {
    return "ModelNotFound";
  }
  if (status >= 400) return "ProtocolError";

  // An error that came after a 200 and quotes no status.
  const labels = evidence.codes.join(" ");
  if (BLAMES_SERVER.test(labels)) return "Internal";
  if (BLAMES_REQUEST.test(`${labels} ${text}`)) return "ProtocolError";
  return /timed out|timeout/.test(text) ? "Timeout" : "Internal";
}

/** Limits that pass in a minute also speak of quota, so under a 429 that word is not enough. */
function isSpent(status: number, text: string, codes: string[], { quotas }: Evidence): boolean {
  const isFinal = ({ quotaid, quotavalue }: Evidence["quotas"][number]): boolean =>
    (typeof quotaid === "string" && quotaid.includes("perday")) || quotavalue === "0";
  if (status === 402 || quotas.some(isFinal) || /quota.{0,200}limit: 0\b(?!\.\d)/.test(text)) {
    return true;
  }
  if (SHORT_WINDOW.test(text)) return false;
  if (codes.some((code) => SPENT_CODE.test(code))) return true;
  if (RATE_LIMIT.test(text) || BAD_KEY.test(text)) return false;
  return SPENT.test(text) || (status !== 429 && QUOTA.test(text));
}

function firstMatch(rules: Rules, texts: readonly string[]): AIErrorCode | undefined {
  return rules.find(([, pattern]) => texts.some((text) => pattern.test(text)))?.[0];
}
