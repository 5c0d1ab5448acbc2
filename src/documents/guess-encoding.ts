/** Which legacy encoding a file is in, when nothing says. */
import { InputError } from "../support/input-error.js";

const SAMPLE_BYTES = 8192;
const CONTEXT_BYTES = 1024;
/** Below this, the detector has seen too little to be believed. */
const MIN_CONFIDENCE = 20;
const WESTERN = "windows-1252";
const LATIN = /^(ISO-8859-[129]|windows-125[0247])$/;
const UNUSABLE = /^(UTF-|ASCII|ISO-2022)/;
const ASK = 'name it with the `encoding` option, such as "windows-1252" or "shift_jis"';

/** The letters beyond ASCII of each Western language. A text seldom mixes two of the sets. */
const WESTERN_ALPHABETS = [
  "àâæçéèêëîïôœùûüÿ",
  "äöüßéè",
  "áéíñóúü",
  "áàâãçéêíóôõú",
  "àèéìíòóùúïüç",
  "åäöæøéü",
  "áðéíóúýþæö",
];

export async function guessLegacyEncoding(bytes: Buffer): Promise<string> {
  const [{ analyse }, { default: iconv }] = await Promise.all([
    import("chardet"),
    import("iconv-lite"),
  ]);
  const start = Math.max(0, firstNonAscii(bytes) - CONTEXT_BYTES);
  const sample = bytes.subarray(start, start + SAMPLE_BYTES);
  if (isMostlyUtf8(sample)) return "utf-8";

  // A sample may end inside a character.
  const read = (name: string): string => iconv.decode(sample, name).replace(/\ufffd$/, "");
  const western = read(WESTERN);
  const isLatinScript = hasSparseAccents(western);
  const [best] = analyse(sample)
    .filter(({ name }) => !UNUSABLE.test(name) && (!isLatinScript || LATIN.test(name)))
    .map(({ name, confidence }) => ({ name: new TextDecoder(name).encoding, confidence }))
    .filter(({ name }) => iconv.encodingExists(name) && !/[\x80-\x9f\ufffd]/.test(read(name)));

  if (isLatinScript) {
    const isSure = best !== undefined && best.confidence >= MIN_CONFIDENCE;
    if (isSure && read(best.name) === western) return WESTERN;
    // The detector goes by language, and short texts or lists of names have none.
    if (!hasSymbolInWord(western) && (!isSure || fitsOneAlphabet(western))) return WESTERN;
  }
  const isCredible = best && (isLatinScript || !/^(windows-125[024]|iso-8859-2)$/.test(best.name));
  if (isCredible && best.confidence >= MIN_CONFIDENCE) return best.name;
  throw new InputError(`it is not UTF-8, and its encoding can't be told from its text; ${ASK}`);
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

/** In Latin scripts accents stand among ASCII letters; other scripts come in runs. */
function hasSparseAccents(text: string): boolean {
  const all = text.match(/[^\0-\x7f]/g)?.length ?? 0;
  const inRuns = text.match(/[^\0-\x7f\xa0«»]{3,}/g)?.join("").length ?? 0;
  return inRuns < all / 3;
}

function hasSymbolInWord(text: string): boolean {
  return /\ufffd|\p{L}[¹³¾¼¥£¯¿±¶ƒ‚]\p{L}/u.test(text);
}

function fitsOneAlphabet(text: string): boolean {
  const letters = [...new Set(text.toLowerCase().match(/[ß-öø-ÿœšž]/g))];
  return WESTERN_ALPHABETS.some((alphabet) => letters.every((each) => alphabet.includes(each)));
}
