/** Replies as a script's records. A field that is left out takes its default there. */
import { NO_TOKENS, type CallResult, type StreamChunk, type TokenUsage } from "../../ai/index.js";
import { variant, type Variant } from "../operation.js";
import { toScriptPart } from "./parts.js";

export function toStepResult(result: CallResult): unknown {
  const { text, toolCalls, parts, attempts, usage = NO_TOKENS } = result;
  return {
    message: {
      role: "assistant",
      content: text,
      tool_calls: toolCalls,
      parts: parts.map(toScriptPart),
    },
    tool_calls: toolCalls,
    finish_reason: result.finishReason,
    ...toTokenCounts(usage),
    reasoning_tokens: usage.reasoningTokens,
    usage_unknown: result.uncounted === true,
    cost_usd: result.costUsd ?? null,
    provider: result.provider,
    model: result.model,
    requested_model: result.requestedModel,
    request_id: result.requestId ?? "",
    attempts: attempts.map(({ provider, model, durationMs, error }) => ({
      provider,
      model,
      duration_ms: durationMs,
      error: error?.toJSON() ?? null,
    })),
    embeddings: result.embeddings,
  };
}

export function toScriptChunk(chunk: StreamChunk): Variant {
  if (chunk.type === "usage") return variant("Usage", toTokenCounts(chunk.usage));
  return variant(chunk.type === "content" ? "ContentDelta" : "ThinkingDelta", chunk.text);
}

function toTokenCounts(usage: TokenUsage): Record<string, number> {
  return {
    input_tokens: usage.inputTokens,
    output_tokens: usage.outputTokens,
    cache_read_input_tokens: usage.cacheReadInputTokens,
    cache_creation_input_tokens: usage.cacheCreationInputTokens,
  };
}
