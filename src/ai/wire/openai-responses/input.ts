import { asArray, asText, type JsonObject } from "../../../data/json/read.js";
import { isMedia, type Media, type Message } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import type { CodecContext } from "../codec.js";
import { withMark, type CacheMarks } from "../openai/cache-marks.js";
import { fileName, urlOf } from "../request-body.js";
import { unpackTurn, type Piece } from "../turn.js";

export function encodeInput(
  messages: readonly Message[],
  marks: CacheMarks,
  { warn }: CodecContext,
): JsonObject[] {
  const items: JsonObject[] = [];
  const asked = new Set<unknown>();
  for (const message of messages) {
    const { role, parts = [] } = message;
    if (role === "assistant") {
      for (const item of assistantItems(message, warn)) {
        if (item.type === "mcp_approval_request") asked.add(item.id);
        items.push(item);
      }
    }
    for (const part of parts) {
      if (part.type === "approvalResponse") {
        const { requestId: id, approved: approve, reason } = part;
        const answer = { approval_request_id: id, approve, reason: reason || undefined };
        if (asked.has(id)) items.push({ type: "mcp_approval_response", ...answer });
        else warn(`the approval of \`${id}\` answers no request of this model, so it is not sent`);
      } else if (role !== "assistant" && !isMedia(part)) {
        warn(`openai_responses cannot send ${part.type} parts in ${role} messages`);
      }
    }
    if (role !== "assistant") items.push(...inputItems(message, marks.get(message)));
  }
  return items;
}

function inputItems(message: Message, mark: JsonObject | undefined): JsonObject[] {
  const { role, content: text, parts = [] } = message;
  const media = parts.filter(isMedia).map(encodeMedia);
  const blocks = [...(text === "" ? [] : [{ type: "input_text", text }]), ...media];
  const content = media.length > 0 || (mark && text) ? withMark(blocks, mark) : text;
  if (role === "tool") {
    return [{ type: "function_call_output", call_id: message.toolCallId, output: content }];
  }
  return blocks.length === 0 && parts.length > 0 ? [] : [{ role, content }];
}

function assistantItems(message: Message, warn: CodecContext["warn"]): JsonObject[] {
  const all = unpackTurn(message);
  const pieces = all.filter((piece) => !isUnreturnable(piece));
  // An item sent with its id is refused without the reasoning that came before it.
  const keepsIds = pieces.length === all.length;
  return pieces.flatMap((piece): JsonObject[] => {
    const { wire } = piece;
    const id = keepsIds ? wire?.id : undefined;
    if (piece.kind === "call") {
      const { id: callId, name, arguments: text } = piece.call;
      return [
        { type: "function_call", ...wire, id, call_id: callId, name, arguments: text || "{}" },
      ];
    }
    if (piece.kind === "text") {
      const { text } = piece;
      const phase = wire?.phase;
      if (!id) return text === "" ? [] : [{ role: "assistant", content: text, phase }];
      const content = [{ type: "output_text", text, annotations: [] }];
      return [{ type: "message", id, role: "assistant", status: "completed", content, phase }];
    }
    const { part } = piece;
    if (!isMedia(part)) return wire ? [withoutStatus(wire)] : [];
    if (wire) return [{ ...wire, result: part.base64 }];
    warn(`openai_responses cannot send ${part.type} parts in assistant messages`);
    return [];
  });
}

/** Nothing is stored, so reasoning that is neither encrypted nor in the clear cannot be found again. */
function isUnreturnable({ wire }: Piece): boolean {
  if (wire?.type !== "reasoning") return false;
  return !asText(wire.encrypted_content) && asArray(wire.content).length === 0;
}

/** OpenAI refuses a `status` on reasoning, though servers put one there. */
function withoutStatus(item: JsonObject): JsonObject {
  return item.type === "reasoning" ? { summary: [], ...item, status: undefined } : item;
}

function encodeMedia(media: Media): JsonObject {
  const url = urlOf(media);
  switch (media.type) {
    case "image":
      return { type: "input_image", image_url: url, detail: "auto" };
    case "audio":
      return { type: "input_audio", audio_url: url };
    case "file":
      if (!url.startsWith("data:")) return { type: "input_file", file_url: url };
      return { type: "input_file", filename: fileName(media), file_data: url };
    case "video":
      throw new AIError("CapabilityNotSupported", "openai_responses takes no video");
  }
}
