import { asCount, type JsonObject } from "../../../data/json/read.js";
import type { Quirks } from "../../quirks/keys.js";
import type { Request, ToolChoice } from "../../request.js";
import type { CodecContext, WireRequest } from "../codec.js";
import { offeredTools } from "../offered-tools.js";
import { cacheMarksOf, withMark } from "../openai/cache-marks.js";
import { jsonFormatOf } from "../openai/json-format.js";
import { nonEmpty, withOptions } from "../request-body.js";
import { encodeMessages } from "./messages.js";

export function encode(given: Request, context: CodecContext): WireRequest {
  const { quirks, streams } = context;
  const { request, type, details } = jsonFormatOf(given, context);
  const { sampling, toolChoice, serverTools = [] } = request;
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
    temperature: sampling?.temperature,
    top_p: sampling?.topP,
    top_k: sampling?.topK,
    min_p: sampling?.minP,
    [quirks.repetition_penalty_field ?? "repetition_penalty"]: sampling?.repetitionPenalty,
    [quirks.seed_field ?? "seed"]: sampling?.seed,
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
