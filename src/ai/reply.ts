import type { Part, ToolCall } from "./conversation.js";
import type { AIError } from "./errors/ai-error.js";

export const FINISH_REASONS = ["stop", "tool_calls", "length", "content_filter", "error"] as const;
export type FinishReason = (typeof FINISH_REASONS)[number];

/** A model's turn. A provider reports it as it came, and `completeReply` makes it regular. */
export interface Reply {
  readonly text: string;
  readonly toolCalls: readonly ToolCall[];
  readonly parts: readonly Part[];
  readonly finishReason: FinishReason;
  /** The vendor's own word for it. */
  readonly rawFinishReason?: string;
  /** Left out when the provider reported none. */
  readonly usage?: TokenUsage;
  readonly costUsd?: number;
  /** The model that answered, where the provider says. */
  readonly model?: string;
  readonly requestId?: string;
}

export interface TokenUsage {
  /** Includes cache reads and writes. */
  readonly inputTokens: number;
  /** Includes reasoning. */
  readonly outputTokens: number;
  readonly cacheReadInputTokens: number;
  readonly cacheCreationInputTokens: number;
  readonly reasoningTokens: number;
}

export const NO_TOKENS: TokenUsage = Object.freeze({
  inputTokens: 0,
  outputTokens: 0,
  cacheReadInputTokens: 0,
  cacheCreationInputTokens: 0,
  reasoningTokens: 0,
});

/** What a call comes to. When JSON was asked for, `text` is the validated JSON alone. */
export interface CallResult extends Reply {
  readonly provider: string;
  readonly model: string;
  /** Every request that was sent. The last one succeeded. */
  readonly attempts: readonly Attempt[];
}

export interface Attempt {
  readonly provider: string;
  readonly model: string;
  readonly durationMs: number;
  readonly error?: AIError;
}
