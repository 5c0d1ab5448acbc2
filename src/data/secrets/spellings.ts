/** The ways in which a secret is written when it comes back: encoded, or with escapes. */
import { countBefore } from "../../support/search.js";

type Spell = (secret: string) => string;

const ENTITIES = new Map([
  ["&amp;", "&"],
  ["&lt;", "<"],
  ["&gt;", ">"],
  ["&quot;", '"'],
  ["&apos;", "'"],
]);
const CONTROLS: Readonly<Record<string, string>> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };

const ESCAPE =
  /%[0-7][\da-f]|%[cd][\da-f]%[89ab][\da-f]|%e[\da-f](?:%[89ab][\da-f]){2}|%f[0-4](?:%[89ab][\da-f]){3}|\\u[\da-f]{4}|\\["'/\\bfnrt]|&(?:#x[\da-f]{1,5}|#\d{1,6}|amp|lt|gt|quot|apos);/gi;
const UNFINISHED_ESCAPE =
  /(?:(?:%[c-f][\da-f](?:%[89ab][\da-f]){0,2})?(?:%[\da-f]?)?|\\(?:u[\da-f]{0,3})?|&#?\w{0,6})$/i;
const LONGEST_ESCAPE = 12;

/** Those characters of base64 that depend on the secret alone, when `offset` bytes precede it. */
function within(encoding: "base64" | "base64url", offset: number): Spell {
  return (secret) => {
    const bytes = Buffer.from(" ".repeat(offset) + secret);
    const [start, end] = [Math.ceil((offset * 4) / 3), Math.floor((bytes.length * 4) / 3)];
    return bytes.toString(encoding).slice(start, end);
  };
}

export const BASE64_SPELLINGS: ReadonlyMap<string, Spell> = new Map([
  ["base64", (secret) => Buffer.from(secret).toString("base64")],
  ...(["base64", "base64url"] as const).flatMap((encoding) =>
    [0, 1, 2].map((offset): [string, Spell] => [`${encoding}+${offset}`, within(encoding, offset)]),
  ),
]);

const inJson: Spell = (secret) => JSON.stringify(secret).slice(1, -1);
const inHtml: Spell = (secret) =>
  [...ENTITIES].reduce(
    (text, [entity, plain]) => text.replaceAll(plain, plain === "'" ? "&#39;" : entity),
    secret,
  );

/** The usual ones, by names that journals store. A search finds any other mixture of escapes too. */
export const SPELLINGS: ReadonlyMap<string, Spell> = new Map([
  ["plain", (secret) => secret],
  ["url", (secret) => encodeURIComponent(Buffer.from(secret).toString())],
  ["form", (secret) => new URLSearchParams({ "": secret }).toString().slice(1)],
  ["json", inJson],
  ["json-slash", (secret) => inJson(secret).replaceAll("/", "\\/")],
  ["html", inHtml],
  ["unescaped", (secret) => secret.replace(ESCAPE, meaningOf)],
  ...BASE64_SPELLINGS,
]);

/** A text with some layers of escapes undone. */
export interface Reading {
  readonly text: string;
  /** Where an offset in `text` lies in the original. */
  readonly locate: (offset: number) => number;
}

/** Undoes one layer of the escapes of URLs, JSON and HTML, if there are any. */
export function unescaped({ text, locate }: Reading): Reading | undefined {
  if (!/[%\\&]/.test(text)) return undefined;
  // For each escape: where it ends in the result, and how much shorter the result is by then.
  const ends: number[] = [];
  const savings: number[] = [];
  let saved = 0;
  const result = text.replace(ESCAPE, (escape: string, at: number) => {
    const plain = meaningOf(escape);
    savings.push((saved += escape.length - plain.length));
    ends.push(at + escape.length - saved);
    return plain;
  });
  if (saved === 0) return undefined;
  return {
    text: result,
    locate: (offset) =>
      locate(offset + (savings[countBefore(ends, (each) => each <= offset) - 1] ?? 0)),
  };
}

/** Without an escape at its end that more text may complete. */
export function withoutUnfinishedEscape(text: string): string {
  const [unfinished] = UNFINISHED_ESCAPE.exec(text.slice(-LONGEST_ESCAPE))!;
  return text.slice(0, text.length - unfinished.length);
}

function meaningOf(escape: string): string {
  if (escape[0] === "%") return Buffer.from(escape.replaceAll("%", ""), "hex").toString();
  if (escape[0] === "\\") {
    if (escape.length > 2) return String.fromCharCode(parseInt(escape.slice(2), 16));
    return CONTROLS[escape[1]!] ?? escape[1]!;
  }
  return ENTITIES.get(escape.toLowerCase()) ?? String.fromCodePoint(+`0${escape.slice(2, -1)}`);
}
