import { asArray } from "../../data/json/read.js";
import type { JsonTree } from "../../data/json/tree.js";
import { MAX_REPLY_ITEMS } from "../../support/limits.js";
import type { Pausable, Work } from "../../support/work.js";
import { AIError } from "./error.js";
import type { Part, ToolCall } from "./request.js";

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
  /**
   * The pipeline works these three out from the backend's `UsageReport`. Only the stub, whose counts
   * are true by definition, gives `usage` itself.
   */
  readonly usage?: TokenUsage;
  /** Some or all of its tokens are not known, and so are not in `usage`. */
  readonly uncounted?: boolean;
  readonly costUsd?: number;
  /** The model that answered, where the provider says. */
  readonly model?: string;
  readonly requestId?: string;
  /** For a request with `embed`: a vector for each text. */
  readonly embeddings?: readonly (readonly number[])[];
  /** If an adapted schema gave values another form: what the model wrote, and the way back for its JSON. */
  readonly adapted?: {
    readonly text: string;
    readonly restore: (value: JsonTree, work: Work) => Pausable<JsonTree>;
  };
}

export interface TokenUsage {
  /** Includes cache reads and writes. */
  readonly inputTokens: number;
  /** Includes reasoning. */
  readonly outputTokens: number;
  readonly cacheReadInputTokens: number;
  readonly cacheCreationInputTokens: number;
  /** Those of the cache writes that are kept for an hour, which cost more. */
  readonly cacheCreation1hInputTokens?: number;
  readonly reasoningTokens: number;
}

/**
 * What a provider says that a request used, before anything is believed. A count that it didn't give
 * is left out, and one that it garbled is `NaN`, which spoils any sum that it is part of.
 */
export interface UsageReport extends Partial<TokenUsage> {
  readonly totalTokens?: number;
  readonly costUsd?: number;
}

export const NO_TOKENS: TokenUsage = Object.freeze({
  inputTokens: 0,
  outputTokens: 0,
  cacheReadInputTokens: 0,
  cacheCreationInputTokens: 0,
  reasoningTokens: 0,
});

/** A piece of a reply, delivered as it arrives. */
export type StreamChunk =
  | { readonly type: "content" | "thinking"; readonly text: string }
  | { readonly type: "usage"; readonly usage: TokenUsage };

/** The reading of a reply waits for it, so a slow one fills no memory. */
export type ChunkListener = (chunk: StreamChunk) => void | Promise<void>;

/** A whole reply as a stream. */
export function chunksOf({ text, parts, usage }: Reply): StreamChunk[] {
  const chunks: StreamChunk[] = parts.flatMap((part) =>
    part.type === "reasoning" && part.text ? [{ type: "thinking", text: part.text }] : [],
  );
  if (text !== "") chunks.push({ type: "content", text });
  if (usage) chunks.push({ type: "usage", usage });
  return chunks;
}

/** What a call comes to. When JSON was asked for, `text` is the validated JSON alone. */
export interface CallResult extends Reply {
  readonly provider: string;
  readonly model: string;
  /** The name that was asked for, which may be an alias or a route. */
  readonly requestedModel: string;
  /** Every request that was sent. The last one succeeded. */
  readonly attempts: readonly Attempt[];
}

export interface Attempt {
  readonly provider: string;
  readonly model: string;
  readonly durationMs: number;
  readonly error?: AIError;
}

/** The numbers are not looked at here: `checkVectors` does that, once the request has been charged. */
export function vectorReply(vectors: readonly unknown[]): Reply {
  return {
    text: "",
    toolCalls: [],
    parts: [],
    finishReason: "stop",
    embeddings: vectors.map((vector) => Array.from(asArray(vector)) as number[]),
  };
}

export function requireItemCount(items: number): void {
  if (items <= MAX_REPLY_ITEMS) return;
  throw new AIError("ProtocolError", `the reply has more than ${MAX_REPLY_ITEMS} parts`);
}
