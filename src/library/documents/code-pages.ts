/** What real text looks like, to tell a right reading of some bytes from a wrong one. */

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

export const OTHER_LATIN_PAGES = Object.keys(ALPHABETS).filter((name) => name !== WESTERN);

/** Box-drawing marks, a capital after a small letter, and a Latin letter beside another script's. */
const ODDITY =
  /[\u2500-\u25a0]|\p{Ll}(?![A-Z])\p{Lu}|[a-z][\p{sc=Cyrl}\p{sc=Grek}]|[\p{sc=Cyrl}\p{sc=Grek}][a-z£¬½]/gu;
const MAX_ODDITY_SHARE = 0.1;

function countOf(pattern: RegExp, text: string): number {
  return text.match(pattern)?.length ?? 0;
}

function countBeyondAscii(text: string): number {
  return countOf(/[^\0-\x7f]/g, text);
}

export function accentedLetters(text: string): string[] {
  return [...new Set(text.toLowerCase().match(/(?![a-zªºµ])\p{L}/gu))];
}

/** A text seldom mixes the letters of two languages. */
export function fitsOneAlphabet(text: string, page: string): boolean {
  const letters = accentedLetters(text);
  return ALPHABETS[page]!.some((alphabet) => letters.every((each) => alphabet.includes(each)));
}

export function hasSymbolInWord(text: string): boolean {
  return /[\x80-\x9f\ufffd]|\p{L}[¹³¾¼¥£¯¿±¶ƒ‚]\p{L}/u.test(text);
}

/** In Latin scripts accents stand among ASCII letters; other scripts come in runs. */
export function hasSparseAccents(text: string): boolean {
  const inRuns = text.match(/[^\0-\x7f\xa0«»“”‘’–—…]{3,}/g)?.join("").length ?? 0;
  return inRuns < countBeyondAscii(text) / 3;
}

export function isGarbled(text: string): boolean {
  if (/[\x80-\x9f\ufffd]/.test(text)) return true;
  return countOf(ODDITY, text) > countBeyondAscii(text) * MAX_ODDITY_SHARE;
}

/** Japanese is rich in kana. */
export function looksJapanese(text: string): boolean {
  const kana = countOf(/[\u3041-\u30ff]/g, text);
  return kana > 1 && kana >= countBeyondAscii(text) / 3;
}

/** Korean has spaces between its words, which Chinese, read by mistake as Korean, has not. */
export function looksKorean(text: string): boolean {
  return /[가-힣]{2} [가-힣]{2}/.test(text) && !/\p{sc=Han}/u.test(text);
}
