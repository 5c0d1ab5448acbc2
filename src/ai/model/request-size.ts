/** How many tokens a request's input takes: a guess for routing, and a bound for budgets. */
import { parseJson } from "../../data/json/read.js";
import { isMedia, type Media, type Request } from "./request.js";

const TYPICAL_BYTES_PER_TOKEN = 4;
const TYPICAL_MEDIA_TOKENS = 1000;

/** What chat templates add around a request, and around each message. */
const REQUEST_FRAME_TOKENS = 16;
const MESSAGE_FRAME_TOKENS = 8;
/** Providers explain tools and formats to the model in a prompt of their own. */
const HIDDEN_PROMPT_TOKENS = 600;
/** Providers scale a picture down to fewer than this. */
const MAX_IMAGE_TOKENS = 8000;

/** Keys under which a block in a provider's own form brings in content of any size. */
const REFERENCE =
  /"(\w*ur[li]|file_?(id|data)|inline_?data|source|input_audio)":|"item_reference"/i;

export function estimateInputTokens(request: Request): number {
  const bytes = messageBytes(request) + schemaBytes(request);
  return (
    Math.ceil(bytes / TYPICAL_BYTES_PER_TOKEN) + mediaOf(request).length * TYPICAL_MEDIA_TOKENS
  );
}

/**
 * No tokenizer makes more than one token of a byte. The bytes of a document or a recording say
 * nothing of its tokens, so with one of those there is no bound.
 */
export function mostTokens(request: Request, sentSchemaBytes = schemaBytes(request)): number {
  if (hasReferenceInState(request)) return Infinity;
  const media = mediaOf(request).map(mostMediaTokens);
  return (
    REQUEST_FRAME_TOKENS +
    request.messages.length * MESSAGE_FRAME_TOKENS +
    messageBytes(request) +
    sentSchemaBytes +
    (request.tools?.length || request.json?.schema ? HIDDEN_PROMPT_TOKENS : 0) +
    media.reduce((sum, tokens) => sum + tokens, 0)
  );
}

function mostMediaTokens({ type, base64, mimeType = "" }: Media): number {
  // Some protocols go by the MIME type alone, whatever the script calls the part.
  if (type === "image" && (mimeType === "" || mimeType.startsWith("image/")))
    return MAX_IMAGE_TOKENS;
  return base64 && mimeType.startsWith("text/") ? base64.length : Infinity;
}

/** State goes back to its provider unread, and a script can write it as well as pass it on. */
function hasReferenceInState({ messages }: Request): boolean {
  return messages.some(({ parts }) =>
    parts?.some(
      ({ state }) => state && REFERENCE.test(JSON.stringify(parseJson(state.data) ?? "")),
    ),
  );
}

function messageBytes({ messages }: Request): number {
  let bytes = 0;
  for (const { content, toolCalls = [], toolCallId = "", parts = [] } of messages) {
    bytes += Buffer.byteLength(content) + Buffer.byteLength(toolCallId);
    for (const call of toolCalls) bytes += jsonBytes(call);
    for (const part of parts) bytes += jsonBytes(isMedia(part) ? [part.name, part.state] : part);
  }
  return bytes;
}

function schemaBytes({ tools, json }: Request): number {
  return jsonBytes(tools) + jsonBytes(json?.schema);
}

function jsonBytes(value: unknown): number {
  return value === undefined ? 0 : Buffer.byteLength(JSON.stringify(value));
}

function mediaOf({ messages }: Request): Media[] {
  return messages.flatMap(({ parts = [] }) => parts.filter(isMedia));
}

/** The marks that a model puts around each text. */
const FRAME_TOKENS = 2;

/** No tokenizer makes more than one token of a byte. */
export function mostTokensIn(text: string): number {
  return Buffer.byteLength(text) + FRAME_TOKENS;
}
