import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import type { Warn } from "../../../support/host-callbacks.js";
import { AIError } from "../../model/error.js";
import type { Reply, StreamChunk } from "../../model/reply.js";
import { isMedia } from "../../model/request.js";
import type { Media, Message, Request, Tool, ToolCall } from "../../model/request.js";
import { withJsonInstruction } from "../../schema/answer.js";
import type { WireRequest } from "../../transport/http.js";
import type { CodecContext, StreamReader, UsageFormat } from "../protocol/codec.js";
import { argumentText, countIn, finishReasonOf, replyText } from "../protocol/decoding.js";
import {
  inlined,
  nonEmpty,
  offeredTools,
  parsedArguments,
  unlessAllUnset,
  warnOfLostParts,
  withOptions,
} from "../protocol/encoding.js";

export function encodeOllama(
  request: Request,
  { quirks, samplers, streams, warn }: CodecContext,
): WireRequest {
  const { json, reasoningEffort: effort } = request;
  const tools = toolsOf(request, warn);
  // `format` constrains the output but is not shown to the model, and it suppresses tool calls.
  const { messages } = json ? withJsonInstruction(request, json.schema) : request;
  const format = isObject(json?.schema) ? json.schema : "json";
  const options = {
    num_predict: request.maxTokens,
    num_ctx: quirks.context_window,
    stop: nonEmpty(request.stop),
    ...samplers,
  };
  const body = {
    model: request.model,
    messages: encodeMessages(messages, warn),
    tools: nonEmpty(tools)?.map(({ name, description, parameters }) => ({
      type: "function",
      function: { name, description, parameters },
    })),
    format: json && tools.length === 0 ? format : undefined,
    think: effort === "none" ? false : effort,
    options: unlessAllUnset(options),
    stream: streams,
    // Otherwise a prompt that overflows the window is cut, and nothing says so.
    truncate: false,
    shift: false,
  };
  return { body: withOptions(body, request.providerOptions, ["options"]) };
}

/** The protocol has no tool choice, so the only lever is which tools are offered. */
function toolsOf(request: Request, warn: Warn): readonly Tool[] {
  const { toolChoice: choice } = request;
  const name = typeof choice === "object" && "name" in choice ? choice.name : undefined;
  if (choice === "required" || name !== undefined) {
    warn(
      "ollama_chat cannot make the model call a tool, so `tool_choice` only limits which it may",
    );
  }
  if (choice === "none") return [];
  return offeredTools(request).filter((tool) => name === undefined || tool.name === name);
}

function encodeMessages(messages: readonly Message[], warn: Warn): JsonObject[] {
  const names = new Map<string | undefined, string>();
  return messages.map((message) => {
    const { role, content, toolCalls = [], toolCallId, parts = [] } = message;
    const isAssistant = role === "assistant";
    warnOfLostParts(message, "ollama_chat", warn);
    const thoughts = parts.map((part) =>
      part.type === "reasoning" && part.state ? part.text : "",
    );
    const calls = toolCalls.map((call) => {
      names.set(call.id, call.name);
      return { id: call.id, function: { name: call.name, arguments: parsedArguments(call) } };
    });
    return {
      role,
      content,
      thinking: (isAssistant && thoughts.join("")) || undefined,
      images: isAssistant ? undefined : nonEmpty(parts.filter(isMedia).map(imageOf)),
      tool_calls: nonEmpty(calls),
      ...(role === "tool" && { tool_name: names.get(toolCallId), tool_call_id: toolCallId }),
    };
  });
}

function imageOf(media: Media): string {
  const { type, base64 } = inlined(media);
  if (type === "image" && base64) return base64;
  const what = type === "image" ? "images only as base64" : `no ${type} parts`;
  throw new AIError("CapabilityNotSupported", `ollama_chat takes ${what}`);
}

/** The state only marks the reasoning as this model's own. */
const STATE = JSON.stringify({ version: 1 });

/** A whole reply has the form of a stream's last line. */
export function decodeOllama(json: unknown, context: CodecContext): Reply | undefined {
  const body = asObject(json);
  if (!isObject(body.message)) return undefined;
  if (body.done === false) throw new AIError("Internal", "the model stopped before it was done");
  const stream = new OllamaStream(context);
  stream.read({ ...body, done: true });
  return stream.end();
}

export class OllamaStream implements StreamReader {
  private text = "";
  private thinking = "";
  private readonly toolCalls: ToolCall[] = [];
  private last: JsonObject | undefined;

  constructor(private readonly context: CodecContext) {}

  get hasEnded(): boolean {
    return this.last !== undefined;
  }

  read(event: JsonObject): StreamChunk[] {
    if (event.done === undefined && !isObject(event.message)) {
      if (this.context.provider.streaming?.deltaPath !== undefined) return [];
      throw new AIError("ProtocolError", "the body is not a reply of the shape ollama_chat");
    }
    if (event.done === true) this.last = event;
    const message = asObject(event.message);
    for (const call of asArray(message.tool_calls).map(asObject)) {
      const { name, arguments: given } = asObject(call.function);
      const text = argumentText(given) || "{}";
      this.toolCalls.push({ id: asText(call.id) ?? "", name: asText(name) ?? "", arguments: text });
    }
    const chunks: StreamChunk[] = [];
    const thinking = asText(message.thinking) ?? "";
    const text = replyText(message.content);
    if (thinking) chunks.push({ type: "thinking", text: thinking });
    if (text) chunks.push({ type: "content", text });
    this.thinking += thinking;
    this.text += text;
    return chunks;
  }

  end(): Reply | undefined {
    const { last, thinking, context } = this;
    if (!last) return undefined;
    const state = { provider: context.provider.name, model: context.model, data: STATE };
    const rawFinishReason = asText(last.done_reason);
    return {
      text: this.text,
      toolCalls: this.toolCalls,
      parts: thinking ? [{ type: "reasoning", text: thinking, state }] : [],
      finishReason: finishReasonOf(rawFinishReason),
      rawFinishReason,
      model: asText(last.model),
    };
  }
}

export const ollamaUsage: UsageFormat = {
  countsIn(json) {
    const inputTokens = countIn(json.prompt_eval_count);
    const outputTokens = countIn(json.eval_count);
    if ((inputTokens ?? outputTokens) === undefined) return undefined;
    return {
      inputTokens,
      outputTokens,
      cacheReadInputTokens: countIn(json.prompt_eval_cached_count),
    };
  },
  endsTurn: ({ done }) => done === true,
};
