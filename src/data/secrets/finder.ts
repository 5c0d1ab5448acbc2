/**
 * Finds secrets in a text, in time linear in both. It looks for a few forms of each secret, first in
 * the text as it is, and again each time that it has undone a layer of the text's escapes.
 */
import { indexOfText } from "../../support/search.js";
import { MIN_SECRET_LENGTH } from "./rule.js";
import { BASE64_SPELLINGS, unescaped, withoutUnfinishedEscape, type Reading } from "./spellings.js";

export interface Found {
  readonly start: number;
  readonly end: number;
  readonly secret: string;
}

/** Each finds what the one before it does. `any case` is for messages, as hosts' names are lowered. */
export type Reach = "exact" | "any spelling" | "any case";

/** As for a URL in JSON that a gateway quotes in JSON, with one to spare. */
const MAX_LAYERS = 4;
/** A shorter secret, such as the `x` given to a local server, is found only as a word by itself. */
const MIN_EMBEDDED_LENGTH = 4;
/** Messages and logs cut long secrets, so this much of either end is enough to tell one by. */
const END_LENGTH = 128;

export class Finder {
  /** No shorter text holds a secret. */
  private readonly shortest: number = Infinity;
  /** Each form, with the secret that it is one of. */
  private readonly forms = new Map<string, string>();

  constructor(
    secrets: Iterable<string>,
    private readonly reach: Reach = "any spelling",
  ) {
    for (const secret of secrets) if (secret !== "") this.forms.set(secret, secret);
    for (const secret of reach === "exact" ? [] : [...this.forms.keys()]) {
      for (const form of otherFormsOf(secret, reach)) {
        if (!this.forms.has(form)) this.forms.set(form, secret);
      }
    }
    for (const { length } of this.forms.keys()) {
      this.shortest = Math.min(this.shortest, length, END_LENGTH);
    }
  }

  get isEmpty(): boolean {
    return this.forms.size === 0;
  }

  /** In order of their starts, the longest first. They may overlap. */
  find(original: string): Found[] {
    const found: Found[] = [];
    if (original.length < this.shortest) return found;
    const isExact = this.reach === "exact";
    for (const { text, locate } of readingsOf(original, isExact ? 0 : MAX_LAYERS)) {
      for (const [form, secret] of this.forms) {
        const report: Report = (start, end) =>
          found.push({ start: locate(start), end: locate(end), secret });
        findWhole(text, form, report);
        if (isLong(form) && !isExact) findEnds(text, form, report);
      }
    }
    return found.sort((a, b) => a.start - b.start || b.end - a.end);
  }

  /** Where a secret may begin that more text would complete. If nowhere, the text's length. */
  unsettledFrom(original: string): number {
    let earliest = original.length;
    let reading: Reading | undefined = { text: original, locate: (offset) => offset };
    for (let layer = 0; reading && layer <= MAX_LAYERS; layer++) {
      const { text, locate }: Reading = reading;
      const finished = withoutUnfinishedEscape(text);
      for (const each of finished === text ? [text] : [text, finished]) {
        let start = each.length;
        for (const form of this.forms.keys()) start = Math.min(start, beginningOf(form, each));
        earliest = Math.min(earliest, locate(start));
      }
      reading = finished === text ? unescaped(reading) : nextReading(finished, locate);
    }
    return earliest;
  }
}

type Report = (start: number, end: number) => void;

function nextReading(text: string, locate: Reading["locate"]): Reading {
  return unescaped({ text, locate }) ?? { text, locate };
}

function readingsOf(text: string, layers: number): Reading[] {
  const readings: Reading[] = [{ text, locate: (offset) => offset }];
  while (readings.length <= layers) {
    const next = unescaped(readings.at(-1)!);
    if (!next) break;
    readings.push(next);
  }
  return readings;
}

function otherFormsOf(secret: string, reach: Reach): string[] {
  // What looks like an escape in the secret itself is undone along with the real ones.
  const forms = readingsOf(secret, MAX_LAYERS)
    .flatMap(({ text }) => [text, text.replaceAll(" ", "+")])
    .filter((form) => form.length >= Math.min(secret.length, MIN_SECRET_LENGTH));
  if (reach === "any case") forms.push(secret.toLowerCase(), secret.toUpperCase());
  if (secret.length < MIN_SECRET_LENGTH) return forms;
  return [...forms, ...[...BASE64_SPELLINGS.values()].map((spell) => spell(secret))];
}

function isLong(form: string): boolean {
  return form.length > 2 * END_LENGTH;
}

function findWhole(text: string, form: string, report: Report): void {
  // The search for a long text is the slower one.
  const first = text.indexOf(form.slice(0, END_LENGTH));
  if (first < 0) return;
  for (let at = indexOfText(text, form, first); at >= 0;) {
    const end = at + form.length;
    const isInWord =
      form.length < MIN_EMBEDDED_LENGTH && /\w/.test((text[at - 1] ?? "") + (text[end] ?? ""));
    if (!isInWord) report(at, end);
    at = indexOfText(text, form, isInWord ? at + 1 : end);
  }
}

/** Finds each beginning and each ending of `form`, as far as the text agrees with it. */
function findEnds(text: string, form: string, report: Report): void {
  const head = form.slice(0, END_LENGTH);
  for (let start = text.indexOf(head); start >= 0;) {
    let end = start + END_LENGTH;
    while (end < text.length && text[end] === form[end - start]) end++;
    report(start, end);
    start = text.indexOf(head, end);
  }
  const tail = form.slice(-END_LENGTH);
  for (let done = 0, start = text.indexOf(tail); start >= 0; start = text.indexOf(tail, done)) {
    const end = start + END_LENGTH;
    while (start > done && text[start - 1] === form[form.length - (end - start) - 1]) start--;
    report(start, (done = end));
  }
}

/** Where the end of `text` may be the beginning of `form`. If nowhere, the text's length. */
function beginningOf(form: string, text: string): number {
  const head = form.slice(0, END_LENGTH);
  const whole = text.indexOf(head, text.length - form.length + 1);
  if (whole >= 0) return whole;
  let at = text.indexOf(head[0]!, text.length - head.length + 1);
  while (at >= 0 && !head.startsWith(text.slice(at))) at = text.indexOf(head[0]!, at + 1);
  return at >= 0 ? at : text.length;
}
