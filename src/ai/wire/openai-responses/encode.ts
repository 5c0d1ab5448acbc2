import type { Request, ToolChoice } from "../../request.js";
import type { CodecContext, WireRequest } from "../codec.js";
import { offeredTools } from "../offered-tools.js";
import { cacheMarksOf, withMark } from "../openai/cache-marks.js";
import { jsonFormatOf } from "../openai/json-format.js";
import { nonEmpty, withOptions } from "../request-body.js";
import { encodeInput } from "./input.js";

export function encode(given: Request, context: CodecContext): WireRequest {
  const { request, type, details } = jsonFormatOf(given, context);
  const { messages, sampling, toolChoice, reasoningEffort: effort, serverTools = [] } = request;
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
    temperature: sampling?.temperature,
    top_p: sampling?.topP,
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
