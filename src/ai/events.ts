import type { AIMode } from "../support/ai-mode.js";
import type { AIError } from "./errors/ai-error.js";
import type { LayeredSampling } from "./pipeline/sampling.js";
import type { FinishReason, TokenUsage } from "./reply.js";
import type { Repair } from "./tolerant-json/index.js";

/**
 * A call gives `ai.start`, then any retries and warnings, then `ai.end` or `ai.failure`. Events hold
 * no prompt and no secret. A listener should ignore types that it doesn't know.
 */
export type AIEvent = CallIdentity & EventDetail;

export interface CallIdentity {
  /** Counts a run's calls from 1. It is 0 for a reply that a script's handler gave. */
  readonly callId: number;
  /** Empty when the name led to no provider; `model` is then the name as it was given. */
  readonly provider: string;
  readonly model: string;
}

export type EventDetail =
  | {
      readonly type: "ai.start";
      readonly mode: AIMode;
      /** What the layers come to. Any that the model can't take is then named in a warning. */
      readonly sampling: LayeredSampling;
    }
  | {
      readonly type: "ai.retry";
      /** The attempt that failed, from 1. */
      readonly attempt: number;
      readonly error: AIError;
      readonly delayMs: number;
    }
  | { readonly type: "ai.repair"; readonly repair: Repair }
  | { readonly type: "ai.warning"; readonly message: string }
  | {
      readonly type: "ai.end";
      readonly finishReason: FinishReason;
      readonly usage?: TokenUsage;
      readonly costUsd?: number;
      readonly durationMs: number;
    }
  | {
      readonly type: "ai.failure";
      /** Left out when the call was aborted. */
      readonly error?: AIError;
      readonly durationMs: number;
    };
