import { asText, type JsonObject } from "../../../data/json/read.js";
import { type Message, isMedia, type Media } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import type { CodecContext } from "../codec.js";
import { argumentsOf, sendableMedia, unpackTurn, type Piece } from "../turn.js";

interface Content {
  readonly role: "user" | "model";
  readonly parts: JsonObject[];
}

/** What a result needs to know of its call. */
interface SentCall {
  readonly name: string;
  /** Only an id that the model issued is sent; otherwise order pairs a result with its call. */
  readonly id?: string;
  readonly position: number;
}

/** What Google documents as the signature for a part that the model did not write. */
const UNSIGNED = "skip_thought_signature_validator";

const TYPES_BY_EXTENSION = new Map([
  ...["png", "jpeg", "webp", "gif", "heic", "heif"].map((each) => [each, `image/${each}`] as const),
  ...["wav", "mp3", "aac", "ogg", "flac", "aiff"].map((each) => [each, `audio/${each}`] as const),
  ...["mp4", "mpeg", "webm"].map((each) => [each, `video/${each}`] as const),
  ...["csv", "html"].map((each) => [each, `text/${each}`] as const),
  ["jpg", "image/jpeg"],
  ["mov", "video/quicktime"],
  ["pdf", "application/pdf"],
  ["txt", "text/plain"],
]);

export function encodeContents(
  messages: readonly Message[],
  needsSignatures: boolean,
  warn: CodecContext["warn"],
): { system: JsonObject[]; contents: Content[] } {
  const system: JsonObject[] = [];
  const contents: Content[] = [];
  const calls = new Map<string, SentCall>();
  let results: { readonly position: number; readonly part: JsonObject }[] = [];
  let input: JsonObject[] = [];
  // A turn's results make one content, which holds nothing else and directly follows the calls.
  const endUserTurn = (): void => {
    const answers = results.sort((a, b) => a.position - b.position).map(({ part }) => part);
    for (const parts of [answers, input]) {
      if (parts.length > 0) contents.push({ role: "user", parts });
    }
    [results, input] = [[], []];
  };

  for (const message of messages) {
    const media = sendableMedia(message, "gemini", warn).map(encodeMedia);
    const text = message.content === "" ? [] : [{ text: message.content }];
    if (message.role === "system") {
      system.push(...text);
    } else if (message.role === "user") {
      input.push(...media, ...text);
    } else if (message.role === "tool") {
      results.push(encodeResult(message, calls));
      input.push(...media);
    } else {
      const parts = modelParts(unpackTurn(message), calls, needsSignatures);
      if (parts.length === 0) continue;
      endUserTurn();
      if (contents.at(-1)?.role !== "model") contents.push({ role: "model", parts: [] });
      for (const part of parts) contents.at(-1)!.parts.push(part);
    }
  }
  endUserTurn();
  if (contents.length === 0) {
    throw new AIError("ProtocolError", "gemini needs a user message that is not empty");
  }
  return { system, contents };
}

function encodeResult(
  { toolCallId = "", content, isError }: Message,
  calls: ReadonlyMap<string, SentCall>,
): { position: number; part: JsonObject } {
  const call = calls.get(toolCallId);
  if (!call) {
    const message = `a tool's result answers \`${toolCallId}\`, which is no call in the history`;
    throw new AIError("ProtocolError", message);
  }
  // As text, so that keys such as `error` and `$ref` in a result are not taken for the protocol's.
  const response = isError ? { error: content } : { output: content };
  const functionResponse = { id: call.id, name: call.name, response };
  return { position: call.position, part: { functionResponse } };
}

function modelParts(
  pieces: readonly Piece[],
  calls: Map<string, SentCall>,
  needsSignatures: boolean,
): JsonObject[] {
  const standIn = needsSignatures ? UNSIGNED : undefined;
  // Of parallel calls, only the first is signed.
  const firstCall = pieces.find(({ kind }) => kind === "call");
  return pieces.flatMap((piece, position): JsonObject[] => {
    const signature = asText(piece.wire?.thoughtSignature);
    if (piece.kind === "text") return [{ text: piece.text, thoughtSignature: signature }];
    if (piece.kind === "call") {
      const { name } = piece.call;
      const id = asText(piece.wire?.id);
      calls.set(piece.call.id, { id, name, position });
      const thoughtSignature = signature ?? (piece === firstCall ? standIn : undefined);
      return [{ functionCall: { id, name, args: argumentsOf(piece.call) }, thoughtSignature }];
    }
    if (!isMedia(piece.part)) return piece.wire ? [piece.wire] : [];
    return [{ ...encodeMedia(piece.part), thoughtSignature: piece.wire ? signature : standIn }];
  });
}

function encodeMedia({ url, base64, mimeType }: Media): JsonObject {
  if (!url) return { inlineData: { mimeType, data: base64 } };
  const extension = /\.(\w+)$/.exec(url.replace(/[?#].*/s, ""))?.[1]?.toLowerCase() ?? "";
  return { fileData: { mimeType: mimeType || TYPES_BY_EXTENSION.get(extension), fileUri: url } };
}
