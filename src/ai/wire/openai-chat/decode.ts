import type { Part, ToolCall } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import { asAmount, asArray, asCount, asObject, asText, isObject } from "../../json/read.js";
import type { JsonObject } from "../../json/read.js";
import type { Reply, TokenUsage } from "../../reply.js";
import type { CodecContext } from "../codec.js";
import { finishReasonOf } from "../finish-reason.js";

export function decode(json: unknown, context: CodecContext): Reply | undefined {
  const body = asObject(json);
  const choice = asObject(asArray(body.choices)[0]);
  const rawFinishReason = asText(choice.finish_reason);
  if (rawFinishReason === "error" || rawFinishReason === "insufficient_system_resource") {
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
    parts: [...reasoningOf(message, context), ...mediaOf(message), ...citationsOf(message)],
    finishReason: refusal ? "content_filter" : finishReasonOf(rawFinishReason),
    rawFinishReason,
    usage: usageOf(body.usage),
    costUsd: costOf(asObject(body.usage)),
    model: asText(body.model),
    requestId: asText(body.id),
  };
}

function textOf(content: unknown): string {
  if (typeof content === "string") return content;
  return asArray(content)
    .map(asObject)
    .filter((block) => block.type === "text" || block.type === "output_text")
    .map((block) => asText(block.text) ?? "")
    .join("");
}

function toolCallsOf(message: JsonObject): ToolCall[] {
  const calls = asArray(message.tool_calls).map(asObject);
  if (calls.length === 0 && asText(asObject(message.function_call).name)) {
    calls.push({ function: message.function_call });
  }
  return calls.map((call) => {
    const { name, arguments: given } = asObject(call.function);
    const text = typeof given === "string" ? given : (JSON.stringify(given) ?? "");
    return { id: asText(call.id) ?? "", name: asText(name) ?? "", arguments: text };
  });
}

/** The state holds what must come back on this message, under the names that it came with. */
function reasoningOf(message: JsonObject, { provider, model }: CodecContext): Part[] {
  const blocks = asArray(message.content).map((block) => textOf(asObject(block).thinking));
  const text = asText(message.reasoning_content) ?? asText(message.reasoning) ?? blocks.join("");
  const extras = asArray(message.tool_calls).map((call) => asObject(call).extra_content);
  const details = asArray(message.reasoning_details);
  const data = JSON.stringify({
    // DeepSeek wants its reasoning back during a tool loop, and only then.
    reasoning_content: extras.length > 0 ? (message.reasoning_content ?? undefined) : undefined,
    reasoning_details: details.length > 0 ? details : undefined,
    extra_content: extras.some(isObject) ? extras : undefined,
  });
  const state = data === "{}" ? undefined : { provider: provider.name, model, data };
  if (text !== "") return [{ type: "reasoning", text, state }];
  return state ? [{ type: "opaque", state }] : [];
}

function mediaOf(message: JsonObject): Part[] {
  const images = asArray(message.images).flatMap((image): Part[] => {
    const url = asText(asObject(asObject(image).image_url).url);
    if (url === undefined) return [];
    const inline = /^data:([^;,]*);base64,/.exec(url);
    if (!inline) return [{ type: "image", url }];
    return [{ type: "image", mimeType: inline[1], base64: url.slice(inline[0].length) }];
  });
  const audio = asText(asObject(message.audio).data);
  return audio === undefined ? images : [...images, { type: "audio", base64: audio }];
}

function citationsOf(message: JsonObject): Part[] {
  return asArray(message.annotations)
    .map((annotation) => asObject(annotation).url_citation)
    .filter(isObject)
    .map(({ url, title }) => ({ type: "citation", url: asText(url), title: asText(title) }));
}

export function usageOf(json: unknown): TokenUsage | undefined {
  const usage = asObject(json);
  const input = asCount(usage.prompt_tokens);
  const output = asCount(usage.completion_tokens);
  if (input === undefined && output === undefined) return undefined;
  const inputDetails = asObject(usage.prompt_tokens_details);
  const reasoningTokens = firstCount(
    asObject(usage.completion_tokens_details).reasoning_tokens,
    usage.reasoning_tokens,
  );
  // xAI counts reasoning beside the completion, which only the total gives away.
  const withReasoning = (output ?? 0) + reasoningTokens;
  const isBeside = usage.total_tokens === (input ?? 0) + withReasoning;
  return {
    inputTokens: input ?? 0,
    outputTokens: isBeside ? withReasoning : (output ?? 0),
    cacheReadInputTokens: firstCount(
      inputDetails.cached_tokens,
      usage.prompt_cache_hit_tokens,
      usage.cache_read_input_tokens,
      usage.cached_tokens,
      usage.num_cached_tokens,
    ),
    cacheCreationInputTokens: firstCount(
      inputDetails.cache_write_tokens,
      usage.cache_creation_input_tokens,
    ),
    reasoningTokens,
  };
}

function firstCount(...values: unknown[]): number {
  return values.map(asCount).find(Boolean) ?? 0;
}

/** With the user's own upstream key, OpenRouter's `cost` is only its fee. */
function costOf(usage: JsonObject): number | undefined {
  const cost = asAmount(usage.cost) ?? asAmount(asObject(usage.cost).total_cost);
  const upstream = asAmount(asObject(usage.cost_details).upstream_inference_cost);
  return usage.is_byok === true && upstream !== undefined ? (cost ?? 0) + upstream : cost;
}
