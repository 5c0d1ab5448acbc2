import type { JsonObject } from "../../../data/json/read.js";
import { isMedia, type Media, type Message } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import type { CodecContext } from "../codec.js";
import { withMark, type CacheMarks } from "../openai/cache-marks.js";
import { fileName, inlined, nonEmpty, urlOf } from "../request-body.js";
import { returnedReasoning } from "./reasoning.js";

export function encodeMessages(
  messages: readonly Message[],
  marks: CacheMarks,
  context: CodecContext,
): JsonObject[] {
  const encoded: JsonObject[] = [];
  // Only a user may send media, and nothing may come between the results of one turn.
  let displaced: JsonObject[] = [];
  messages.forEach((message, index) => {
    const { role, content, parts = [] } = message;
    for (const part of parts) {
      // An assistant's other parts tell how it came to its text, which is sent.
      const isLost = role === "assistant" ? isMedia(part) : !isMedia(part);
      if (isLost) context.warn(`openai_chat cannot send ${part.type} parts in ${role} messages`);
    }
    if (role === "assistant") {
      if (content !== "" || message.toolCalls?.length)
        encoded.push(assistantTurn(message, context));
      return;
    }

    const media = parts.filter(isMedia).map(encodeMedia);
    const own = role === "user" ? media : [];
    if (role !== "user") displaced.push(...media);
    const mark = marks.get(message);
    const blocks = content === "" ? own : [{ type: "text", text: content }, ...own];
    const isEmptied = role === "user" && blocks.length === 0 && parts.length > 0;
    if (!isEmptied) {
      encoded.push({
        role,
        content: own.length > 0 || (mark && content) ? withMark(blocks, mark) : content,
        tool_call_id: role === "tool" ? message.toolCallId : undefined,
      });
    }
    if (displaced.length > 0 && messages[index + 1]?.role !== role) {
      encoded.push({ role: "user", content: displaced });
      displaced = [];
    }
  });
  return encoded;
}

function assistantTurn(message: Message, context: CodecContext): JsonObject {
  const { content, toolCalls = [] } = message;
  const { members, block, callExtras } = returnedReasoning(message, context);
  const calls = toolCalls.map(({ id, name, arguments: text }, index) => ({
    id,
    type: "function",
    function: { name, arguments: text || "{}" },
    extra_content: callExtras[index] ?? undefined,
  }));
  const text = content === "" ? [] : [{ type: "text", text: content }];
  return {
    role: "assistant",
    // Gateways pass "" on to Claude as an empty block, which it refuses.
    content: block ? [block, ...text] : content || null,
    tool_calls: nonEmpty(calls),
    ...members,
  };
}

function encodeMedia(media: Media): JsonObject {
  switch (media.type) {
    case "image":
      return { type: "image_url", image_url: { url: urlOf(media) } };
    case "video":
      return { type: "video_url", video_url: { url: urlOf(media) } };
    case "file":
      return { type: "file", file: { filename: fileName(media), file_data: urlOf(media) } };
    case "audio": {
      const { base64, mimeType = "" } = inlined(media);
      if (!base64) {
        throw new AIError("CapabilityNotSupported", "openai_chat takes audio only as base64");
      }
      const format = mimeType === "audio/mpeg" ? "mp3" : mimeType.replace(/^audio\/(x-)?/, "");
      return { type: "input_audio", input_audio: { data: base64, format } };
    }
  }
}
