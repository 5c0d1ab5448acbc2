import type { Quirks } from "../../quirks/keys.js";
import { isMedia, type Media, type Message } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import { withJsonInstruction } from "../../json/answer.js";
import { asArray, asObject, isObject, parseJson, type JsonObject } from "../../json/read.js";
import type { Request, ToolChoice } from "../../request.js";
import type { CodecContext, WireRequest } from "../codec.js";

export function encode(request: Request, { quirks, warn }: CodecContext): WireRequest {
  const format = responseFormat(request, quirks);
  const { messages } = needsInstruction(request, format) ? withJsonInstruction(request) : request;
  const { sampling, toolChoice } = request;
  const tools = toolsOf(request);
  const body = {
    model: request.model,
    messages: messages.map((message) => encodeMessage(message, warn)),
    tools,
    tool_choice: tools && toolChoice && encodeToolChoice(toolChoice),
    response_format: format,
    [quirks.max_tokens_field ?? "max_tokens"]: request.maxTokens,
    stop: request.stop,
    temperature: sampling?.temperature,
    top_p: sampling?.topP,
    top_k: sampling?.topK,
    min_p: sampling?.minP,
    repetition_penalty: sampling?.repetitionPenalty,
    seed: sampling?.seed,
    reasoning_effort: request.reasoningEffort,
    ...(quirks.require_parameters &&
      (tools || format) && { provider: { require_parameters: true } }),
    ...request.providerOptions,
  };
  return { body };
}

function encodeMessage(message: Message, warn: CodecContext["warn"]): JsonObject {
  const { role, content, toolCalls = [], parts = [] } = message;
  for (const part of parts) {
    // An assistant's other parts tell how it came to its text, which is sent.
    const isLost = role === "assistant" ? isMedia(part) : !isMedia(part);
    if (isLost) warn(`openai_chat cannot send ${part.type} parts in ${role} messages`);
  }
  if (role !== "assistant") {
    const media = parts.filter(isMedia).map(encodeMedia);
    const text = content === "" ? [] : [{ type: "text", text: content }];
    return {
      role,
      content: media.length === 0 ? content : [...text, ...media],
      tool_call_id: role === "tool" ? message.toolCallId : undefined,
    };
  }

  const state = asObject(parseJson(parts.find((part) => part.state)?.state?.data ?? "{}"));
  const calls = toolCalls.map(({ id, name, arguments: text }, index) => ({
    id,
    type: "function",
    function: { name, arguments: text || "{}" },
    extra_content: asArray(state.extra_content)[index] ?? undefined,
  }));
  const isCalling = calls.length > 0;
  return {
    role,
    // Gateways pass "" on to Claude as an empty block, which it refuses.
    content: isCalling && content === "" ? null : content,
    tool_calls: isCalling ? calls : undefined,
    reasoning_content: state.reasoning_content,
    reasoning_details: state.reasoning_details,
  };
}

function encodeMedia({ type, url, base64, mimeType = "", name }: Media): JsonObject {
  const location = url || `data:${mimeType};base64,${base64}`;
  switch (type) {
    case "image":
      return { type: "image_url", image_url: { url: location } };
    case "video":
      return { type: "video_url", video_url: { url: location } };
    case "file":
      return { type: "file", file: { filename: name || "file", file_data: location } };
    case "audio": {
      if (url)
        throw new AIError("CapabilityNotSupported", "openai_chat takes audio only as base64");
      const format = mimeType === "audio/mpeg" ? "mp3" : mimeType.replace(/^audio\/(x-)?/, "");
      return { type: "input_audio", input_audio: { data: base64, format } };
    }
  }
}

/** Few servers know `allowed_tools`, so a subset is offered by leaving the others out. */
function toolsOf({ tools = [], toolChoice }: Request): JsonObject[] | undefined {
  const among = typeof toolChoice === "object" && "among" in toolChoice && toolChoice.among;
  const offered = among ? tools.filter(({ name }) => among.includes(name)) : tools;
  if (offered.length === 0) return undefined;
  return offered.map(({ name, description, parameters }) => ({
    type: "function",
    function: { name, description, parameters },
  }));
}

function encodeToolChoice(choice: ToolChoice): unknown {
  if (typeof choice === "string") return choice;
  return "name" in choice ? { type: "function", function: { name: choice.name } } : "auto";
}

function responseFormat({ json }: Request, quirks: Quirks): JsonObject | undefined {
  if (!json) return undefined;
  const { schema } = json;
  if (!isObject(schema)) {
    return quirks.json_object === false ? undefined : { type: "json_object" };
  }
  const strict = schema.type === "object" && fitsStrictMode(schema);
  return { type: "json_schema", json_schema: { name: "response", schema, strict } };
}

/** `json_object` is refused unless a message speaks of JSON. */
function needsInstruction({ json, messages }: Request, format: JsonObject | undefined): boolean {
  if (!json || format?.type === "json_schema") return false;
  return !format || !messages.some(({ content }) => /json/i.test(content));
}

const STRICT_KEYWORDS = new Set([
  ...["$schema", "title", "description", "type", "enum", "const", "anyOf", "$ref", "$defs"],
  ...["properties", "required", "additionalProperties", "items", "minItems", "maxItems"],
  ...["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf", "pattern"],
]);

/** Strict mode guarantees the fit, but refuses any schema outside its subset. */
function fitsStrictMode(schema: unknown): boolean {
  if (!isObject(schema) || !Object.keys(schema).every((key) => STRICT_KEYWORDS.has(key))) {
    return false;
  }
  if (!(schema.type ?? schema.anyOf ?? schema.$ref)) return false;
  const types = [schema.type].flat();
  const properties = asObject(schema.properties);
  const isClosed =
    schema.additionalProperties === false &&
    Object.keys(properties).every((key) => asArray(schema.required).includes(key));
  if (types.includes("object") && !isClosed) return false;
  return [
    ...Object.values(properties),
    ...Object.values(asObject(schema.$defs)),
    ...asArray(schema.anyOf),
    ...(types.includes("array") ? [schema.items] : []),
  ].every(fitsStrictMode);
}
