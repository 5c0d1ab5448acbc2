export type Hide = (text: string) => string;

const HIDDEN = "[hidden]";
/** A shorter secret, such as the `x` given to a local server, is hidden only as a word by itself. */
const MIN_EMBEDDED_LENGTH = 4;
const MIN_BASE64_LENGTH = 8;
/** A pattern for every spelling of a longer secret would be too large to compile. */
const MAX_PATTERN_CHARACTERS = 256;

const NAMED_ESCAPES = new Map([
  [" ", "\\+"],
  ["\t", "\\\\{1,8}t"],
  ["&", "&amp;"],
  ["<", "&lt;"],
  [">", "&gt;"],
  ['"', "&quot;"],
]);

const LIKELY_KEYS = [
  /\b(?:sk|pk|gsk|xai|pplx|csk|hf|nvapi)[-_](?=[\w*-]{0,200}[\dA-Z*])[\w*-]{12,}/g,
  /\bAIza[\w-]{20,}/g,
  /(?<=\bbearer )(?=[\w.~+/=-]{0,200}\d)[\w.~+/=-]{8,}/gi,
  /(?<=[?&](?:api[-_]?key|key|access_token|token)=)[^\s&"'\\]+/gi,
];

/** Hides what looks like a credential, for when the real ones are not known. */
export function hideLikelyKeys(text: string): string {
  return LIKELY_KEYS.reduce((result, pattern) => result.replace(pattern, HIDDEN), text);
}

/** Hides each secret, whether it is plain, in base64, or escaped for a URL, JSON or HTML. */
export function hiderOf(secrets: readonly string[]): Hide {
  const forms = [...new Set(secrets.flatMap(formsOf))].sort((a, b) => b.length - a.length);
  // No spelling is shorter than this, and most chunks of a stream are.
  const shortest = forms.reduce((least, form) => Math.min(least, [...form].length), Infinity);
  let patterns: RegExp[] | undefined;
  return (text) => {
    if (text.length < shortest) return text;
    patterns ??= forms.map(patternOf);
    return patterns.reduce((result, pattern) => result.replace(pattern, HIDDEN), text);
  };
}

/** The spellings of a secret that an echo is likely to have. */
export function plainFormsOf(secret: string): string[] {
  const escaped = [encodeURIComponent(secret), secret.replaceAll("/", "\\/")];
  return [...new Set([secret, base64Of(secret), ...escaped])];
}

function base64Of(secret: string): string {
  return Buffer.from(secret).toString("base64").replace(/=+$/, "");
}

function formsOf(secret: string): string[] {
  const forms = secret.length >= MIN_BASE64_LENGTH ? [secret, base64Of(secret)] : [secret];
  return forms.flatMap(piecesOf);
}

/** Pieces of even length, so that none is short enough to occur by chance. */
function piecesOf(secret: string): string[] {
  const characters = [...secret];
  const count = Math.ceil(characters.length / MAX_PATTERN_CHARACTERS);
  const size = Math.ceil(characters.length / count);
  return Array.from({ length: count }, (_, index) =>
    characters.slice(index * size, (index + 1) * size).join(""),
  );
}

function patternOf(secret: string): RegExp {
  const source = [...secret].map(spellingsOf).join("");
  return new RegExp(
    secret.length < MIN_EMBEDDED_LENGTH ? `(?<!\\w)${source}(?!\\w)` : source,
    "gi",
  );
}

function spellingsOf(character: string): string {
  const units = character.split("").map((unit) => unit.charCodeAt(0).toString(16).padStart(4, "0"));
  const literal = units.map((unit) => `\\u${unit}`).join("");
  const bytes = Buffer.from(character).toString("hex").match(/../g)!;
  const point = character.codePointAt(0)!;
  const spellings = [
    bytes.map((byte) => `%(?:25)?${byte}`).join(""),
    units.map((unit) => `\\\\{1,8}u${unit}`).join(""),
    `&#(?:x${point.toString(16)}|${point});`,
    NAMED_ESCAPES.get(character),
    /["'/\\]/.test(character) ? `\\\\{0,7}${literal}` : literal,
  ];
  return `(?:${spellings.filter((each) => each !== undefined).join("|")})`;
}
