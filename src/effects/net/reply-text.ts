import { markedEncoding } from "../../data/encodings/unicode.js";
import { MAX_NET_REPLY_BYTES } from "../../support/limits.js";
import type { RawResponse } from "../../support/system/connections.js";
import { bodyChunks, decodedWeight, receive } from "../../support/system/response-body.js";
import type { BodyRules } from "../../support/system/response-body.js";
import type { Work } from "../../support/work.js";
import { NetError } from "./request.js";

const BODY_RULES: BodyRules = {
  maxBytes: MAX_NET_REPLY_BYTES,
  refuse: (reason, message) =>
    new NetError(reason === "size" ? "BodyTooLarge" : "Transport", message),
};

/** The body, decompressed and decoded by its byte-order mark, its charset, or else as UTF-8. */
export async function readReplyText(response: RawResponse, work: Work): Promise<string> {
  const bytes = await receive(bodyChunks(response, BODY_RULES, work), work);
  if (bytes.length === 0) return "";
  work.hold(decodedWeight(bytes));
  const declared = /;\s*charset\s*=\s*"?([\w.:-]+)/i.exec(String(response.headers["content-type"]));
  const encoding = markedEncoding(bytes) ?? declared?.[1] ?? "utf-8";
  try {
    // Without `stream`, Node 20 reads Windows-1252 as Latin-1, and loses € and curly quotes.
    const decoder = new TextDecoder(encoding, { fatal: true });
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    const problem = `the reply (status ${response.statusCode}) cannot be read as ${encoding} text`;
    throw new NetError("Transport", problem);
  }
}
