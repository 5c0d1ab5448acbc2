/** Bytes in any encoding. In order of trust: a byte-order mark, the caller, the file's own word, a guess. */
import { isUtf8 } from "node:buffer";
import { InputError } from "../../support/fault.js";
import { lastLineOf, withLineFeeds } from "../../support/text-slices.js";
import type { Pausable, Work } from "../../support/work.js";
import { guessLegacyEncoding } from "./legacy.js";
import { markedEncoding, unmarkedEncoding, utf32Encoding } from "./unicode.js";

interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

const SLICE_BYTES = 16_384;
const FIX = 'name the right one with the `encoding` option, such as "windows-1252"';
const SIGNATURES = [
  "%PDF-1.",
  "%PDF-2.",
  "PK\x03\x04",
  "\x89PNG",
  "\xff\xd8\xff",
  "GIF87a",
  "GIF89a",
  "\x1f\x8b",
];
/** Control characters, but for those that text files use: tabs, line and page ends, escape. */
// eslint-disable-next-line no-control-regex
const CONTROL = /[\x01-\x07\x0e-\x19\x1c-\x1f]/g;
const MAX_CONTROL_SHARE = 0.03;

/** Every line end becomes `\n`. */
export async function decodeAnyText(
  data: Uint8Array,
  labels: { readonly given: string; readonly declared?: string },
  work: Work,
): Promise<string> {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  work.holdText(bytes.length);
  const given = labels.given && (await knownEncoding(labels.given));
  if (given === undefined) throw new InputError(`there is no encoding \`${labels.given}\``);

  let encoding = utf32Encoding(bytes) ?? markedEncoding(bytes) ?? given;
  if (!encoding) {
    const head = bytes.toString("latin1", 0, 8);
    if (SIGNATURES.some((signature) => head.startsWith(signature))) throw binaryData();
    encoding = unmarkedEncoding(bytes);
    if (encoding === "utf-8") {
      if (bytes.includes(0)) throw binaryData();
      const declared = labels.declared && (await knownEncoding(labels.declared));
      // A page that is saved again as UTF-8 often keeps its old declaration.
      if (!isUtf8(bytes)) {
        refuseBinary(bytes.toString("latin1", 0, SLICE_BYTES));
        const isUsable = declared && !declared.startsWith("utf-16");
        encoding = isUsable ? declared : await guessLegacyEncoding(bytes);
      } else if (declared === "iso-2022-jp" || isIso2022Jp(bytes)) encoding = "iso-2022-jp";
    } else if (!looksLikeText(new TextDecoder(encoding).decode(bytes.subarray(0, SLICE_BYTES)))) {
      throw binaryData();
    }
  }
  const text = await work.drive(decodeSlices(bytes, encoding, await decoderFor(encoding)));
  if (text.includes("\0")) throw binaryData();
  if (!given) refuseBinary(text.slice(0, SLICE_BYTES));
  return work.drive(withLineFeeds(text));
}

/** Labels mean what they do on the web, where Latin-1 is Windows-1252. */
async function knownEncoding(label: string): Promise<string | undefined> {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    const { default: iconv } = await import("iconv-lite");
    const isCharset = /^[a-z0-9][\w-]*$/i.test(label) && !/^(hex|base64|constructor)$/i.test(label);
    return isCharset && iconv.encodingExists(label) ? label : undefined;
  }
}

/** Node 20's own decoder reads Windows-1252 as Latin-1, and lacks parts of other code pages. */
async function decoderFor(encoding: string): Promise<Decoder> {
  if (!/^utf-(8|16)/.test(encoding)) {
    const { default: iconv } = await import("iconv-lite");
    const name = encoding.replace(/^x-mac-/, "mac");
    if (iconv.encodingExists(name)) return iconv.getDecoder(name);
  }
  const decoder = new TextDecoder(encoding);
  return { write: (bytes) => decoder.decode(bytes, { stream: true }), end: () => decoder.decode() };
}

function* decodeSlices(bytes: Buffer, encoding: string, decoder: Decoder): Pausable<string> {
  const parts: string[] = [];
  for (let start = 0; start < bytes.length; start += SLICE_BYTES) {
    parts.push(decoder.write(bytes.subarray(start, start + SLICE_BYTES)));
    yield;
  }
  const text = parts.join("") + (decoder.end() ?? "");
  const bad = text.indexOf("\ufffd");
  if (bad < 0 || isValidUnicode(bytes, encoding)) return text;
  const line = lastLineOf(text.slice(0, bad));
  throw new InputError(`line ${line} is not valid in the encoding ${encoding}; ${FIX}`);
}

/** A Unicode file may hold the replacement character on purpose. */
function isValidUnicode(bytes: Buffer, encoding: string): boolean {
  if (!/^utf-(8|16)/.test(encoding)) return false;
  if (encoding === "utf-8") return isUtf8(bytes);
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

function isIso2022Jp(bytes: Buffer): boolean {
  return bytes.includes("\x1b$B") && bytes.includes("\x1b(");
}

function hasManyControls(sample: string): boolean {
  const controls = sample.match(CONTROL)?.length ?? 0;
  return controls > 1 && controls > sample.length * MAX_CONTROL_SHARE;
}

/** Nearly any bytes are valid UTF-16, but they don't make assigned characters. */
function looksLikeText(sample: string): boolean {
  const odd = sample.match(/[\p{Co}\p{Cn}\ufffd]/gu)?.length ?? 0;
  return odd <= sample.length * MAX_CONTROL_SHARE && !sample.includes("\0");
}

function refuseBinary(sample: string): void {
  if (hasManyControls(sample)) throw binaryData();
}

function binaryData(): InputError {
  return new InputError("it is binary data, not text, and no parser is set for its extension");
}
