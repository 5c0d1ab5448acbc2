/** Which legacy encoding a file is in, when nothing says. */
import { InputError } from "../../support/input-error.js";
import {
  accentedLetters,
  fitsOneAlphabet,
  hasSparseAccents,
  hasSymbolInWord,
  isGarbled,
  looksJapanese,
  looksKorean,
  OTHER_LATIN_PAGES,
  WESTERN,
} from "./code-pages.js";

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
