import type { AIErrorCode } from "./ai-error.js";
import type { Evidence } from "./evidence.js";

/**
 * Finds a failure's cause. The evidence is heard from the most reliable down: a code made for
 * machines, wording that can mean one thing only, wording that counts only in a refused request, and
 * last the status. Everything here is in lower case, and every gap in a pattern is bounded.
 */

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
