import { isObject, type JsonObject } from "../../../data/json/read.js";
import { isMedia, type Media, type Message } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import { withJsonInstruction } from "../../json/answer.js";
import type { Request, Tool } from "../../request.js";
import type { CodecContext, WireRequest } from "../codec.js";
import { offeredTools } from "../offered-tools.js";
import { inlined, nonEmpty, withOptions } from "../request-body.js";
import { argumentsOf } from "../turn.js";

export function encode(request: Request, { quirks, streams, warn }: CodecContext): WireRequest {
  const { json, sampling, reasoningEffort: effort } = request;
  const tools = toolsOf(request, warn);
  // `format` constrains the output but is not shown to the model, and it suppresses tool calls.
  const { messages } = json ? withJsonInstruction(request, json.schema) : request;
  const format = isObject(json?.schema) ? json.schema : "json";
  const options = {
    num_predict: request.maxTokens,
    num_ctx: quirks.context_window,
    stop: nonEmpty(request.stop),
    temperature: sampling?.temperature,
    top_p: sampling?.topP,
    top_k: sampling?.topK,
    min_p: sampling?.minP,
    repeat_penalty: sampling?.repetitionPenalty,
    seed: sampling?.seed,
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
    options: Object.values(options).some((value) => value !== undefined) ? options : undefined,
    stream: streams,
    // Otherwise a prompt that overflows the window is cut, and nothing says so.
    truncate: false,
    shift: false,
  };
  return { body: withOptions(body, request.providerOptions, ["options"]) };
}

/** The protocol has no tool choice, so the only lever is which tools are offered. */
function toolsOf(request: Request, warn: CodecContext["warn"]): readonly Tool[] {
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

function encodeMessages(messages: readonly Message[], warn: CodecContext["warn"]): JsonObject[] {
  const names = new Map<string | undefined, string>();
  return messages.map(({ role, content, toolCalls = [], toolCallId, parts = [] }) => {
    const isAssistant = role === "assistant";
    for (const part of parts) {
      const isLost = isAssistant ? isMedia(part) : !isMedia(part);
      if (isLost) warn(`ollama_chat cannot send ${part.type} parts in ${role} messages`);
    }
    const thoughts = parts.map((part) =>
      part.type === "reasoning" && part.state ? part.text : "",
    );
    const calls = toolCalls.map((call) => {
      names.set(call.id, call.name);
      return { id: call.id, function: { name: call.name, arguments: argumentsOf(call) } };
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
