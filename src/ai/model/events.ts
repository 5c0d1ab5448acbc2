import type { Repair } from "../../data/json/tree.js";
import type { AIMode } from "../../support/standard-effects.js";
import type { AIError } from "./error.js";
import type { LayeredSampling } from "./options.js";
import type { FinishReason, Reply, TokenUsage } from "./reply.js";
import type { Request } from "./request.js";
import type { Charge } from "./usage.js";

/**
 * A call gives `ai.start` first, and exactly one `ai.end` or `ai.failure` last. Events hold no
 * prompt, no reply and no secret. A listener should ignore types that it doesn't know.
 */
export type AIEvent = CallIdentity & EventDetail;

export interface CallIdentity {
  /** Counts a run's calls from 1. It is 0 for a reply that a script's handler gave. */
  readonly callId: number;
  /** Those being tried. Empty when the name led to no provider; `model` is then that name. */
  readonly provider: string;
  readonly model: string;
}

export type EventDetail =
  | {
      readonly type: "ai.start";
      readonly mode: AIMode;
      /** The name that was asked for, which may be an alias or a route. */
      readonly requestedModel: string;
      readonly output: "text" | "json" | "image" | "embeddings";
      readonly streams: boolean;
      readonly maxTokens?: number;
      /** What the layers come to. Any that the model can't take is then named in a warning. */
      readonly sampling: LayeredSampling;
    }
  | {
      readonly type: "ai.chunk";
      readonly kind: "content" | "thinking";
      /** From 0. */
      readonly index: number;
      readonly characters: number;
      /** Since the call started. */
      readonly elapsedMs: number;
    }
  | {
      readonly type: "ai.retry";
      /** The attempt that failed, from 1. */
      readonly attempt: number;
      readonly error: AIError;
      readonly delayMs: number;
    }
  | {
      /** The call leaves `provider` and `model`. Later events name the new ones. */
      readonly type: "ai.fallback";
      readonly error: AIError;
      readonly to: { readonly provider: string; readonly model: string };
    }
  | {
      /** The reply calls a tool: one of the script's, or one that the provider has run itself. */
      readonly type: "ai.tool_use";
      readonly toolCallId: string;
      readonly name: string;
      readonly runsOn: "script" | "provider";
    }
  | { readonly type: "ai.repair"; readonly repair: Repair }
  | { readonly type: "ai.warning"; readonly message: string }
  | ({
      readonly type: "ai.end";
      /** The provider's name for the model that answered, which may carry a version. */
      readonly responseModel: string;
      readonly requestId?: string;
      readonly finishReason: FinishReason;
      /** These two are of the reply alone. Each is left out unless it is wholly known. */
      readonly usage?: TokenUsage;
      readonly costUsd?: number;
    } & Ending)
  | ({
      readonly type: "ai.failure";
      /** Left out when the call was aborted. */
      readonly error?: AIError;
    } & Ending);

interface Ending {
  readonly durationMs: number;
  /** One for each request that was sent, failed ones included. */
  readonly charges: readonly Charge[];
}

/** One object for all the events of a call, so it can be a key. It holds what events leave out. */
export interface CallContent {
  /** With the run's system prompt. */
  readonly request: Request;
  /** Set before `ai.end`. */
  readonly reply?: Reply;
}

/** Hears the calls of every run of a client, before the run's own listener does. */
export type CallListener = (event: AIEvent, call: CallContent) => void;
