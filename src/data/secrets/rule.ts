/** What counts as a secret. `docs/hosting/security.md` states the same rule for users. */

/** A shorter text would be found where it is no secret. */
export const MIN_SECRET_LENGTH = 6;
export const HIDDEN = "[hidden]";
export const URL_PASSWORD = /(?<=:\/\/[^/?#\s:]{0,256}:)[^/?#\s]+(?=@)/;

// These three are tried on a name's words, in lower case with a space between them.
/** People choose some of these, so any value may be one. */
const CREDENTIAL =
  /(?:secrets?|passw(?:or)?d|passphrase|credentials?|authori[sz]ation|authentication|cookies?|signature| pwd)\b|\b(?:o?auth|pass|pat|sig|jwt|dsn)\b|(?:api|access|private|secret|auth) ?(?:key|token)s?\b/;
/** A credential that a machine issued, or else an ordinary field. */
const KEY_OR_TOKEN = /(?:keys?|token)\b/;
const KEY_OF_DATA =
  /\b(?:project|issue|space|board|repo|sort|order|group|partition|row|primary|foreign|cache|object|item|record|lookup|search|filter|field|idempotency) ?keys?\b/;

/** A longer word in lower case may be a key that someone chose. */
const CODE_OR_SHORT = /^(?:[A-Z]{1,11}|[A-Za-z\d]{1,5})$/;
/** As the keys of a store's objects are. */
const FILE_NAME_OR_DATE = /\.[a-z][a-z\d]{1,3}$|^\d{4}-\d\d-\d\d$/;
const KEY_PREFIX = "(?:(?:sk|pk|gsk|xai|pplx|csk|hf|nvapi|gh[pousr]|github_pat)[-_]|AIza)";
const STARTS_LIKE_KEY = new RegExp(`^${KEY_PREFIX}.{6}`);
const VENDOR_KEY = `${KEY_PREFIX}(?=[\\w*-]{0,200}[\\dA-Z*])[\\w*-]{12}[\\w*-]*`;
const IS_VENDOR_KEY = new RegExp(`^${VENDOR_KEY}$`);
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/i;
const LIKELY_KEYS = [
  new RegExp(`\\b${VENDOR_KEY}`, "g"),
  /(?<=\bbearer )(?=[\w.~+/=-]{0,200}\d)[\w.~+/=-]{8}[\w.~+/=-]*/gi,
  /(?<=[?&](?:api[-_]?key|key|access_token|token)=)[^\s&"'\\]+/gi,
];

/** For a variable, and for a header or a query parameter in a provider's or a server's settings. */
export function isSecret(name: string, value: string): boolean {
  return (
    isSecretName(name) ||
    isFunctionKey(name, value) ||
    IS_VENDOR_KEY.test(value) ||
    URL_PASSWORD.test(value)
  );
}

export function isSecretName(name: string): boolean {
  const words = wordsOf(name);
  return CREDENTIAL.test(words) || KEY_OR_TOKEN.test(words);
}

/** For a header or a query parameter of a script's request, where `projectKey=APPLES` is data. */
export function isSecretInRequest(name: string, value: string): boolean {
  const words = wordsOf(name);
  if (CREDENTIAL.test(words) || isFunctionKey(name, value)) return true;
  if (!KEY_OR_TOKEN.test(words)) return false;
  if (FILE_NAME_OR_DATE.test(value)) return value.split(/[./]|%2f/i).some(looksLikeKey);
  return KEY_OF_DATA.test(words) ? looksLikeKey(value) : !CODE_OR_SHORT.test(value);
}

/** The secrets among the variables of these names, by name. */
export function secretVariables(
  env: Readonly<Record<string, string | undefined>>,
  names: readonly string[] = Object.keys(env),
  rule: (name: string, value: string) => boolean = isSecret,
): Map<string, string> {
  const secrets = new Map<string, string>();
  for (const name of names) {
    const value = (Object.hasOwn(env, name) && env[name]) || "";
    if (value.length >= MIN_SECRET_LENGTH && rule(name, value)) secrets.set(name, value);
  }
  return secrets;
}

/** Whether a secret can't occur by chance, as `postgres` and `not-needed` can. */
export function isDistinct(secret: string): boolean {
  if (secret.length >= 12) return true;
  return secret.length >= 8 && /[a-z]/i.test(secret) && /[^a-z_ -]/i.test(secret);
}

/** What follows a scheme such as `Bearer` is the part that a server would quote. */
export function withoutScheme(value: string): string {
  return value.replace(/^(?:bearer|basic|token|key|api-key) +/i, "");
}

/** Whether a word has the look of an API key: a known prefix, or a long run that is no word. */
export function looksLikeKey(word: string): boolean {
  if (STARTS_LIKE_KEY.test(word) || UUID.test(word)) return true;
  return /(?:^|[_-])(?:[^_-]{32}|(?=[^_-]{0,31}\d)[^_-]{16})/.test(word);
}

/** Hides what looks like a credential, for when the real ones are not known. */
export function hideLikelyKeys(text: string): string {
  return LIKELY_KEYS.reduce((result, pattern) => result.replace(pattern, HIDDEN), text);
}

/** Azure Functions take theirs as `code`. */
function isFunctionKey(name: string, value: string): boolean {
  return name.toLowerCase() === "code" && looksLikeKey(value);
}

function wordsOf(name: string): string {
  return name
    .replace(/(?<=[a-z])(?=[A-Z])|%[\da-fA-F]{2}/g, " ")
    .toLowerCase()
    .replace(/[^a-z]+/g, " ");
}
