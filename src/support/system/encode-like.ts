import { decodeText, encodingOf, markedEncoding } from "../decode-text.js";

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
