/** Which legacy encoding a file is in, when nothing says. */
import { InputError } from "../../support/fault.js";
import { countMatches } from "../../support/search.js";

const SAMPLE_BYTES = 8192;
const CONTEXT_BYTES = 1024;
/** Below this, the detector has seen too little to be believed. */
const MIN_CONFIDENCE = 20;
/** With fewer, a list of Western names may fit another language's alphabet by chance. */
const MIN_LETTERS = 4;
const MIN_CHANGED_LETTERS = 2;
const LATIN = /^(iso-8859-2|windows-125[0247])$/;
const UNUSABLE = /^(UTF-|ASCII|ISO-2022)/;
const ASK = 'name it with the `encoding` option, such as "windows-1252" or "shift_jis"';

/** The sample, as an encoding reads it. */
type Read = (encoding: string) => string;

export async function guessLegacyEncoding(bytes: Buffer): Promise<string> {
  const [{ analyse }, { default: iconv }] = await Promise.all([
    import("chardet"),
    import("iconv-lite"),
  ]);
  const start = Math.max(0, firstNonAscii(bytes) - CONTEXT_BYTES);
  const sample = bytes.subarray(start, start + SAMPLE_BYTES);
  if (isMostlyUtf8(sample)) return "utf-8";

  // A sample may end inside a character.
  const read: Read = (name) => iconv.decode(sample, name).replace(/\ufffd$/, "");
  const guesses = analyse(sample)
    .filter(({ name, confidence }) => !UNUSABLE.test(name) && confidence >= MIN_CONFIDENCE)
    .map(({ name }) => new TextDecoder(name).encoding)
    .filter((name) => iconv.encodingExists(name) && !isGarbled(read(name)));
  const encoding = hasSparseAccents(read(WESTERN))
    ? latinEncoding(
        read,
        guesses.find((name) => LATIN.test(name)),
      )
    : otherEncoding(read, guesses[0]);
  if (encoding) return encoding;
  throw new InputError(`it is not UTF-8, and its encoding can't be told from its text; ${ASK}`);
}

/** The detector goes by language, and short texts or lists of names have none, so letters come first. */
function latinEncoding(read: Read, detected: string | undefined): string | undefined {
  const western = read(WESTERN);
  const isReadable = !hasSymbolInWord(western);
  if (isReadable && fitsOneAlphabet(western, WESTERN)) return WESTERN;

  return fittingPage(read) ?? detected ?? (isReadable ? WESTERN : undefined);
}

/** A Latin code page, other than the Western one, in which the text has one language's letters. */
function fittingPage(read: Read): string | undefined {
  const western = read(WESTERN).toLowerCase();
  return OTHER_LATIN_PAGES.find((page) => {
    const text = read(page);
    if (!/[a-z]/.test(text) || hasSymbolInWord(text) || !fitsOneAlphabet(text, page)) return false;
    const letters = accentedLetters(text);
    const changed = letters.filter((letter) => !western.includes(letter));
    return letters.length >= MIN_LETTERS && changed.length >= MIN_CHANGED_LETTERS;
  });
}

/** The detector needs a sentence or so, but a few words of Japanese or Korean give themselves away. */
function otherEncoding(read: Read, detected: string | undefined): string | undefined {
  const reads = (name: string, looksRight: (text: string) => boolean): boolean =>
    !isGarbled(read(name)) && looksRight(read(name));
  if (reads("shift_jis", looksJapanese)) return "shift_jis";
  if (reads("euc-kr", looksKorean)) return "euc-kr";
  return detected && !LATIN.test(detected) ? detected : fittingPage(read);
}

function firstNonAscii(bytes: Buffer): number {
  let index = 0;
  while (index < bytes.length && bytes[index]! < 0x80) index++;
  return index;
}

/** Damaged UTF-8 is reported as such: read as a code page, all its accents would be garbled. */
function isMostlyUtf8(sample: Buffer): boolean {
  const text = sample.toString();
  const bad = text.match(/\ufffd/g)?.length ?? 0;
  const good = text.match(/[^\0-\x7f\ufffd]/gu)?.length ?? 0;
  return good >= bad;
}

// What real text looks like, to tell a right reading of some bytes from a wrong one.

export const WESTERN = "windows-1252";

const CENTRAL = [
  "ąćęłńóśźż",
  "áčďéěíňóřšťúůýž",
  "áäčďéíĺľňóôŕšťúýž",
  "áéíóöőúüű",
  "čćđšž",
  "ăâîşţ",
];

/** For each Latin code page, the letters beyond ASCII of each language that it serves. */
const ALPHABETS: Readonly<Record<string, readonly string[]>> = {
  [WESTERN]: [
    "àâæçéèêëîïôœùûüÿ",
    "äöüßéè",
    "áéíñóúü",
    "áàâãçéêíóôõú",
    "àèéìíòóùúïüç",
    "åäöæøéü",
    "áðéíóúýþæö",
    "äöõüšž",
  ],
  "windows-1250": CENTRAL,
  "iso-8859-2": CENTRAL,
  "windows-1254": ["âçğıîöşûü"],
};

const OTHER_LATIN_PAGES = Object.keys(ALPHABETS).filter((name) => name !== WESTERN);

/** Box-drawing marks, a capital after a small letter, and a Latin letter beside another script's. */
const ODDITY =
  /[\u2500-\u25a0]|\p{Ll}(?![A-Z])\p{Lu}|[a-z][\p{sc=Cyrl}\p{sc=Grek}]|[\p{sc=Cyrl}\p{sc=Grek}][a-z£¬½]/gu;
const MAX_ODDITY_SHARE = 0.1;

function countBeyondAscii(text: string): number {
  return countMatches(/[^\0-\x7f]/g, text);
}

function accentedLetters(text: string): string[] {
  return [...new Set(text.toLowerCase().match(/(?![a-zªºµ])\p{L}/gu))];
}

/** A text seldom mixes the letters of two languages. */
function fitsOneAlphabet(text: string, page: string): boolean {
  const letters = accentedLetters(text);
  return ALPHABETS[page]!.some((alphabet) => letters.every((each) => alphabet.includes(each)));
}

function hasSymbolInWord(text: string): boolean {
  return /[\x80-\x9f\ufffd]|\p{L}[¹³¾¼¥£¯¿±¶ƒ‚]\p{L}/u.test(text);
}

/** In Latin scripts accents stand among ASCII letters; other scripts come in runs. */
function hasSparseAccents(text: string): boolean {
  const inRuns = text.match(/[^\0-\x7f\xa0«»“”‘’–—…]{3,}/g)?.join("").length ?? 0;
  return inRuns < countBeyondAscii(text) / 3;
}

function isGarbled(text: string): boolean {
  if (/[\x80-\x9f\ufffd]/.test(text)) return true;
  return countMatches(ODDITY, text) > countBeyondAscii(text) * MAX_ODDITY_SHARE;
}

/** Japanese is rich in kana. */
function looksJapanese(text: string): boolean {
  const kana = countMatches(/[\u3041-\u30ff]/g, text);
  return kana > 1 && kana >= countBeyondAscii(text) / 3;
}

/** Korean has spaces between its words, which Chinese, read by mistake as Korean, has not. */
function looksKorean(text: string): boolean {
  return /[가-힣]{2} [가-힣]{2}/.test(text) && !/\p{sc=Han}/u.test(text);
}
