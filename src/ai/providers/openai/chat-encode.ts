import { asCount, type JsonObject } from "../../../data/json/read.js";
import { AIError } from "../../model/error.js";
import type { ToolChoice } from "../../model/options.js";
import type { Quirks } from "../../model/quirks.js";
import { isMedia, type Media, type Message, type Request } from "../../model/request.js";
import type { WireRequest } from "../../transport/http.js";
import type { CodecContext } from "../protocol/codec.js";
import {
  inlined,
  nonEmpty,
  offeredTools,
  urlOf,
  warnOfLostParts,
  withOptions,
} from "../protocol/encoding.js";
import { returnedReasoning } from "./chat-decode.js";
import { cacheMarksOf, fileName, jsonFormatOf, withMark, type CacheMarks } from "./prompt.js";

export function encodeChat(given: Request, context: CodecContext): WireRequest {
  const { quirks, streams } = context;
  const { request, type, details } = jsonFormatOf(given, context);
  const { toolChoice, serverTools = [] } = request;
  const marks = cacheMarksOf(request, context);
  const functions = offeredTools(request).map(({ name, description, parameters }) => ({
    type: "function",
    function: { name, description, parameters },
  }));
  const tools = nonEmpty([...withMark(functions, marks.get("tools")), ...serverTools]);
  const body = {
    model: request.model,
    messages: encodeMessages(request.messages, marks, context),
    tools,
    tool_choice: tools && toolChoice && encodeToolChoice(toolChoice),
    response_format: type && { type, json_schema: details },
    [quirks.max_tokens_field ?? "max_tokens"]: request.maxTokens,
    stop: nonEmpty(request.stop),
    ...context.samplers,
    ...encodeEffort(request.reasoningEffort, quirks),
    provider:
      quirks.require_parameters && (tools || type) ? { require_parameters: true } : undefined,
    stream: streams || undefined,
    stream_options:
      streams && quirks.stream_options !== false ? { include_usage: true } : undefined,
  };
  const options = forOneChoice(request.providerOptions, context);
  return { body: withOptions(body, options, ["provider", "reasoning"]) };
}

/** A reply holds one choice. Others would be paid for unseen, and a stream would mix their text in. */
function forOneChoice(
  options: JsonObject | undefined,
  { warn }: CodecContext,
): JsonObject | undefined {
  if ((asCount(options?.n) ?? 1) <= 1) return options;
  warn("a call gives one reply, so the provider option `n` is not sent");
  return { ...options, n: undefined };
}

function encodeToolChoice(choice: ToolChoice): unknown {
  if (typeof choice === "string") return choice;
  return "name" in choice ? { type: "function", function: { name: choice.name } } : "auto";
}

function encodeEffort(effort: string | undefined, quirks: Quirks): JsonObject {
  if (effort === undefined) return {};
  switch (quirks.effort_field ?? "reasoning_effort") {
    case "reasoning_effort":
      return { reasoning_effort: effort };
    case "reasoning":
      return { reasoning: { effort } };
    case "thinking":
      if (effort === "none") return { thinking: { type: "disabled" } };
      return { thinking: { type: "enabled" }, reasoning_effort: effort };
  }
}

function encodeMessages(
  messages: readonly Message[],
  marks: CacheMarks,
  context: CodecContext,
): JsonObject[] {
  const encoded: JsonObject[] = [];
  // Only a user may send media, and nothing may come between the results of one turn.
  let displaced: JsonObject[] = [];
  messages.forEach((message, index) => {
    const { role, content, parts = [] } = message;
    warnOfLostParts(message, "openai_chat", context.warn);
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
