import type { Pausable } from "../../../support/work.js";
import type { Meter } from "../meter.js";
import { asPieces, resumably } from "../pieces.js";
import { byteArrayBytes } from "../sizes.js";
import { pieceEnd, TEXT_PIECE, widthAt } from "../text-index.js";
import { readText, TextBuilder } from "../text.js";
import { option, type Natives } from "./native.js";

/** A multiple of 3, so that the pieces need no padding. */
const BASE64_CHUNK = 3 * 2048;
const NOT_BASE64 = /[^A-Za-z0-9+/]/;

function utf8Length(text: string): number {
  let length = 0;
  for (let offset = 0; offset < text.length; offset += widthAt(text, offset)) {
    const point = text.codePointAt(offset)!;
    length += 1 + Number(point > 0x7f) + Number(point > 0x7ff) + Number(point > 0xffff);
  }
  return length;
}

function* piecesOfText(text: string): Iterable<string> {
  for (let start = 0; start < text.length;)
    yield text.slice(start, (start = pieceEnd(text, start)));
}

function* encode(meter: Meter, text: string): Pausable<Uint8Array> {
  readText(text, meter);
  let length = 0;
  for (const piece of piecesOfText(text)) {
    if (length > 0) yield;
    length += utf8Length(piece);
  }
  meter.allocate(byteArrayBytes(length));
  meter.scan(length);
  const bytes = new Uint8Array(length);
  const encoder = new TextEncoder();
  let written = 0;
  for (const piece of piecesOfText(text)) {
    if (written > 0) yield;
    written += encoder.encodeInto(piece, bytes.subarray(written)).written;
  }
  return bytes;
}

function* decode(meter: Meter, bytes: Uint8Array): Pausable<string> {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const text = new TextBuilder(meter);
  let start = 0;
  while (bytes.length - start > TEXT_PIECE) {
    text.add(decoder.decode(bytes.subarray(start, (start += TEXT_PIECE)), { stream: true }));
    yield;
  }
  text.add(decoder.decode(bytes.subarray(start)));
  return text.finish();
}

export const bytesNatives: Natives = {
  length: (_meter, bytes: Uint8Array) => bytes.length,
  fromString: (meter, text: string) => resumably(meter, asPieces(encode(meter, text))),
  toString: (meter: Meter, bytes: Uint8Array) => resumably(meter, asPieces(decode(meter, bytes))),

  toBase64(meter, bytes: Uint8Array) {
    const text = new TextBuilder(meter);
    let start = 0;
    return resumably(meter, () => {
      const piece = bytes.subarray(start, (start += BASE64_CHUNK));
      text.add(btoa(Reflect.apply(String.fromCharCode, undefined, piece) as string));
      return start < bytes.length ? undefined : text.finish();
    });
  },

  fromBase64(meter, text: string) {
    readText(text, meter);
    meter.allocate(byteArrayBytes(Math.floor(text.length / 4) * 3));
    const bytes = new Uint8Array(Math.floor(text.length / 4) * 3);
    let length = 0;
    let start = 0;
    let digits = "";
    return resumably(meter, () => {
      digits += text.slice(start, (start += BASE64_CHUNK)).replace(/[\r\n]+/g, "");
      const isLast = start >= text.length;
      // The last group, which alone may have padding, waits for the end.
      const end = isLast ? digits.length : Math.max(0, digits.length - 4 - (digits.length % 4));
      const groups = digits.slice(0, end);
      digits = digits.slice(end);
      const unpadded = isLast ? groups.slice(0, -2) + groups.slice(-2).replace(/=+$/, "") : groups;
      if (end % 4 !== 0 || NOT_BASE64.test(unpadded)) return option(meter, undefined);
      const binary = atob(groups);
      for (let index = 0; index < binary.length; index++)
        bytes[length++] = binary.charCodeAt(index);
      return isLast ? option(meter, bytes.slice(0, length)) : undefined;
    });
  },
};
