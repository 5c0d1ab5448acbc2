import { asArray, asText, type JsonObject } from "../../../data/json/read.js";
import type { Warn } from "../../../support/host-callbacks.js";
import { AIError } from "../../model/error.js";
import type { ToolChoice } from "../../model/options.js";
import { isMedia, type Media, type Message, type Request } from "../../model/request.js";
import type { WireRequest } from "../../transport/http.js";
import type { CodecContext } from "../protocol/codec.js";
import { nonEmpty, offeredTools, urlOf, withOptions } from "../protocol/encoding.js";
import { unpackTurn, type TurnPiece } from "../protocol/turn.js";
import { cacheMarksOf, fileName, jsonFormatOf, withMark, type CacheMarks } from "./prompt.js";

export function encodeResponses(given: Request, context: CodecContext): WireRequest {
  const { request, type, details } = jsonFormatOf(given, context);
  const { messages, toolChoice, reasoningEffort: effort, serverTools = [] } = request;
  const marks = cacheMarksOf(request, context);
  const functions = offeredTools(request).map(({ name, description, parameters }) => ({
    type: "function",
    name,
    description,
    parameters,
    // Left out, it means strict, which would make every optional argument required.
    strict: context.strictTools?.includes(name) ?? false,
  }));
  const tools = nonEmpty([...withMark(functions, marks.get("tools")), ...serverTools]);

  // `instructions` can hold no mark, and JSON mode looks for the word "JSON" only in the input.
  const opening = messages.findIndex(
    (message) => message.role !== "system" || marks.has(message) || message.parts?.length,
  );
  const split = type === "json_object" ? 0 : Math.max(opening, 0);
  const instructions = messages.slice(0, split).map(({ content }) => content);
  const body = {
    model: request.model,
    instructions: instructions.join("\n\n") || undefined,
    input: encodeInput(messages.slice(split), marks, context),
    tools,
    tool_choice: tools && toolChoice && encodeToolChoice(toolChoice),
    text: type && { format: { type, ...details } },
    max_output_tokens: request.maxTokens,
    ...context.samplers,
    reasoning: effort ? { effort, summary: effort === "none" ? undefined : "auto" } : undefined,
    store: false,
    include: context.quirks.encrypted_reasoning ? ["reasoning.encrypted_content"] : undefined,
    stream: context.streams || undefined,
  };
  return { body: withOptions(body, request.providerOptions, ["text", "reasoning"]) };
}

function encodeToolChoice(choice: ToolChoice): unknown {
  if (typeof choice === "string") return choice;
  return "name" in choice ? { type: "function", name: choice.name } : "auto";
}

function encodeInput(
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

function assistantItems(message: Message, warn: Warn): JsonObject[] {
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
function isUnreturnable({ wire }: TurnPiece): boolean {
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
