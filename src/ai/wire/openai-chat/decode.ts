import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import type { Part, ToolCall } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import type { Reply } from "../../reply.js";
import type { CodecContext } from "../codec.js";
import { finishReasonOf } from "../finish-reason.js";
import { mediaAt } from "../request-body.js";
import { reasoningParts, textOf } from "./reasoning.js";

const FAILED_TURNS = ["error", "network_error", "insufficient_system_resource"];

export function decode(json: unknown, context: CodecContext): Reply | undefined {
  const body = asObject(json);
  const choice = asObject(asArray(body.choices)[0]);
  const rawFinishReason = asText(choice.finish_reason);
  if (rawFinishReason !== undefined && FAILED_TURNS.includes(rawFinishReason)) {
    throw new AIError("Internal", `the model's turn failed (finish reason ${rawFinishReason})`);
  }
  if (!isObject(choice.message) && rawFinishReason !== "content_filter") return undefined;
  const message = asObject(choice.message);
  const content = message.content ?? "";
  if (typeof content !== "string" && !Array.isArray(content)) return undefined;
  if (!Array.isArray(message.tool_calls ?? [])) return undefined;

  const refusal = asText(message.refusal);
  const text = textOf(content) || (asText(asObject(message.audio).transcript) ?? "");
  return {
    text: text + (refusal ?? ""),
    toolCalls: toolCallsOf(message),
    parts: [
      ...reasoningParts(message, context),
      ...executedToolsOf(message),
      ...mediaOf(message),
      ...citationsOf(message, body),
    ],
    finishReason: refusal ? "content_filter" : finishReasonOf(rawFinishReason),
    rawFinishReason,
    model: asText(body.model),
    requestId: asText(body.id),
  };
}

/** Some servers give arguments as an object, where the protocol has text. */
export function argumentText(given: unknown): string {
  if (given === undefined || given === null) return "";
  return typeof given === "string" ? given : writeJson(given);
}

function toolCallsOf(message: JsonObject): ToolCall[] {
  const calls = asArray(message.tool_calls).map(asObject);
  if (calls.length === 0 && asText(asObject(message.function_call).name)) {
    calls.push({ function: message.function_call });
  }
  return calls.map((call) => {
    const { name, arguments: given } = asObject(call.function);
    return { id: asText(call.id) ?? "", name: asText(name) ?? "", arguments: argumentText(given) };
  });
}

/** Groq's report of the tools that it ran. A stream gives each twice, the second time with output. */
function executedToolsOf(message: JsonObject): Part[] {
  if (!message.executed_tools) return [];
  const tools = asArray(message.executed_tools).map(asObject);
  const latest = new Map(tools.map((tool, position) => [tool.index ?? position, tool]));
  return [...latest.values()].flatMap((tool, position): Part[] => {
    const id = `executed_${position}`;
    const name = asText(tool.name) ?? asText(tool.type) ?? "";
    return [
      { type: "serverToolCall", id, name, arguments: argumentText(tool.arguments) || "{}" },
      { type: "serverToolResult", callId: id, output: argumentText(tool.output) },
    ];
  });
}

function mediaOf(message: JsonObject): Part[] {
  const images = [...asArray(message.images), ...asArray(message.content)].flatMap((block) => {
    const { image_url: image } = asObject(block);
    const url = asText(image) ?? asText(asObject(image).url);
    return url === undefined ? [] : [mediaAt("image", url)];
  });
  const audio = asText(asObject(message.audio).data);
  return audio === undefined ? images : [...images, { type: "audio", base64: audio }];
}

/** Perplexity lists its sources beside the choices. */
function citationsOf(message: JsonObject, body: JsonObject): Part[] {
  const sources = [
    asArray(message.annotations).map((annotation) => asObject(annotation).url_citation),
    asArray(body.search_results),
    asArray(body.citations).map((url) => ({ url })),
  ].find((list) => list.length > 0);
  return (sources ?? []).filter(isObject).map(({ url, title }: JsonObject) => ({
    type: "citation",
    url: asText(url),
    title: asText(title),
  }));
}
