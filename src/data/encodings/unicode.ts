/** Telling UTF-8 from UTF-16, and reading and writing them. No code page is ever guessed here. */
import { lastLineOf } from "../../support/text-slices.js";
import { runAtOnce, type Pausable } from "../../support/work.js";

type TextEncoding = "utf-8" | "utf-16le" | "utf-16be";

/** The bytes are not text in an encoding that we read. The message has the line and the fix. */
export class EncodingError extends Error {
  /** What is wrong, without the line or the fix, for a caller that shows those itself. */
  readonly problem: string;
  readonly fix = "save the file as UTF-8";
  readonly line: number;

  /** `textBefore` is all that could be read before the first bad byte. */
  constructor(
    reason: string,
    readonly textBefore: string,
  ) {
    super();
    this.problem = `unsupported text encoding: ${reason}`;
    this.line = lastLineOf(textBefore);
    this.message = `unsupported text encoding at line ${this.line}: ${reason}; ${this.fix}`;
  }
}

/** How many bytes are looked at to recognise UTF-16 that has no byte-order mark. */
const SAMPLE_BYTES = 4096;
const SLICE_BYTES = 65_536;

/**
 * Reads UTF-8 or UTF-16, with or without a byte-order mark, which is left out of the text. A legacy
 * code page can't be told from another, so it is an `EncodingError` and never a guess.
 */
export function decodeText(bytes: Uint8Array): string {
  if (utf32Encoding(bytes)) throw new EncodingError("the file is in UTF-32", "");
  const text = decodeAs(encodingOf(bytes), bytes);
  const nul = text.indexOf("\0");
  if (nul >= 0) {
    throw new EncodingError("a NUL character suggests binary data", text.slice(0, nul));
  }
  return text;
}

function encodingOf(bytes: Uint8Array): TextEncoding {
  return markedEncoding(bytes) ?? unmarkedEncoding(bytes);
}

/** The encoding that a byte-order mark declares, if there is one. */
export function markedEncoding(bytes: Uint8Array): TextEncoding | undefined {
  if (utf32Encoding(bytes)) return undefined;
  if (startsWith(bytes, [0xef, 0xbb, 0xbf])) return "utf-8";
  if (startsWith(bytes, [0xff, 0xfe])) return "utf-16le";
  if (startsWith(bytes, [0xfe, 0xff])) return "utf-16be";
  return undefined;
}

/** Reads a known encoding, leaving out its byte-order mark. Throws `EncodingError`. */
function decodeAs(encoding: TextEncoding, bytes: Uint8Array): string {
  return runAtOnce(decodePausing(encoding, bytes));
}

export function* decodePausing(encoding: TextEncoding, bytes: Uint8Array): Pausable<string> {
  let text = "";
  for (let start = 0; start < bytes.length;) {
    const slice = bytes.subarray(start, characterStart(encoding, bytes, start + SLICE_BYTES));
    const options = { fatal: true, ignoreBOM: start > 0 };
    try {
      text += new TextDecoder(encoding, options).decode(slice);
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
      const reason =
        encoding === "utf-8"
          ? "the bytes are not UTF-8 (a legacy code page such as Windows-1252, or binary data?)"
          : "the file starts as UTF-16, but is damaged or cut short";
      throw new EncodingError(reason, text + readablePrefix(encoding, options, slice));
    }
    start += slice.length;
    yield;
  }
  return text;
}

/** `at`, or the start of the character that it lies in. */
function characterStart(encoding: TextEncoding, bytes: Uint8Array, at: number): number {
  if (encoding !== "utf-8") {
    const highByte = bytes[encoding === "utf-16le" ? at + 1 : at] ?? 0;
    const isSecondHalf = (highByte & 0xfc) === 0xdc;
    return isSecondHalf ? at - 2 : at;
  }
  const continues = (place: number): boolean => ((bytes[place] ?? 0) & 0xc0) === 0x80;
  return [at, at - 1, at - 2, at - 3].find((place) => !continues(place)) ?? at;
}

/** ASCII has a zero high byte in UTF-16, and UTF-8 text has no zero byte. */
export function unmarkedEncoding(bytes: Uint8Array): TextEncoding {
  const length = Math.min(bytes.length, SAMPLE_BYTES);
  let characters = 0;
  let littleEndianLead = 0;
  for (let index = 0; index + 1 < length; index += 2) {
    const [first, second] = [bytes[index]!, bytes[index + 1]!];
    const vote = second === 0 ? weight(first) : first === 0 ? -weight(second) : 0;
    if (vote !== 0) characters++;
    littleEndianLead += vote;
  }
  // One stray NUL in a UTF-8 file must not turn the whole of it into Chinese.
  if (characters < (length === 2 ? 1 : Math.max(2, length / 100))) return "utf-8";
  return littleEndianLead >= 0 ? "utf-16le" : "utf-16be";
}

/** A letter may be a common character in the other byte order (N and 一), but white space is not. */
function weight(byte: number): number {
  if ([0x09, 0x0a, 0x0d, 0x20].includes(byte)) return SAMPLE_BYTES;
  return byte > 0x20 && byte < 0x7f ? 1 : 0;
}

/** By its byte-order mark, which `markedEncoding` doesn't report, as few readers take UTF-32. */
export function utf32Encoding(bytes: Uint8Array): string | undefined {
  if (startsWith(bytes, [0xff, 0xfe, 0, 0])) return "utf-32le";
  return startsWith(bytes, [0, 0, 0xfe, 0xff]) ? "utf-32be" : undefined;
}

function startsWith(bytes: Uint8Array, prefix: readonly number[]): boolean {
  return prefix.every((byte, index) => bytes[index] === byte);
}

/** The decoder doesn't say where it failed, so bisect for the longest prefix that it accepts. */
function readablePrefix(
  encoding: TextEncoding,
  options: { fatal: boolean; ignoreBOM: boolean },
  bytes: Uint8Array,
): string {
  let text = "";
  let low = 0;
  let high = bytes.length;
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    try {
      const decoder = new TextDecoder(encoding, options);
      text = decoder.decode(bytes.subarray(0, middle), { stream: true });
      low = middle;
    } catch {
      high = middle - 1;
    }
  }
  return text;
}

/** Encodes text as `original` was: its encoding, its byte-order mark, and CRLF if it starts so. */
export function encodeLike(original: Uint8Array, text: string): Uint8Array {
  const usesCrlf = /\r\n?|\n/.exec(decodeText(original))?.[0] === "\r\n";
  const mark = markedEncoding(original) ? "\uFEFF" : "";
  const whole = mark + (usesCrlf ? text.replaceAll("\n", "\r\n") : text);
  const encoding = encodingOf(original);
  if (encoding === "utf-8") return Buffer.from(whole);
  const littleEndian = Buffer.from(whole, "utf16le");
  return encoding === "utf-16le" ? littleEndian : littleEndian.swap16();
}
