import type { ImageOptions } from "./backend.js";
import type { CacheTtl, Message } from "./conversation.js";

export type JsonSchema = Readonly<Record<string, unknown>> | boolean;

/** One turn, asked of a model. An option that is left out stays off the wire. */
export interface Request {
  /** To a session: a name in any form, or "" for the default. To a provider: its own name for it. */
  readonly model: string;
  /** System prompts are messages too, one a section. */
  readonly messages: readonly Message[];
  /** For the rules of a route. No service is sent them. */
  readonly tags?: readonly string[];
  readonly tools?: readonly Tool[];
  /** Asks for JSON: any value, or one that fits `schema`. */
  readonly json?: {
    readonly schema?: JsonSchema;
    /** Whether to read the reply through prose and loose notation. */
    readonly repairs?: boolean;
  };
  readonly maxTokens?: number;
  readonly toolChoice?: ToolChoice;
  readonly stop?: readonly string[];
  readonly sampling?: Sampling;
  readonly reasoningEffort?: string;
  /** A system message may also have a lifetime of its own, as `cacheTtl`. */
  readonly cache?: readonly CacheBreakpoint[];
  /** Asks for a picture of the last message's text, which comes as an `image` part. */
  readonly image?: ImageOptions;
  /** Asks for vectors in place of a turn. Only `model` and `tags` go with it. */
  readonly embed?: EmbedInput;
  /** Tools that the provider runs, each in the provider's own form. */
  readonly serverTools?: readonly Readonly<Record<string, unknown>>[];
  /** Laid over the top level of the request body. */
  readonly providerOptions?: Readonly<Record<string, unknown>>;
}

export interface EmbedInput {
  readonly texts: readonly string[];
  /** The length of each vector. Left out: the model's own. */
  readonly dimensions?: number;
}

/** Those that a provider may be unable to honour. The pipeline then warns. */
export const REQUEST_OPTIONS = [
  "toolChoice",
  "stop",
  "sampling",
  "reasoningEffort",
  "cache",
  "serverTools",
  "providerOptions",
] as const satisfies readonly (keyof Request)[];
export type RequestOption = (typeof REQUEST_OPTIONS)[number];

export interface Tool {
  readonly name: string;
  readonly description: string;
  readonly parameters: JsonSchema;
}

export type ToolChoice =
  "auto" | "none" | "required" | { readonly name: string } | { readonly among: readonly string[] };

export interface Sampling {
  readonly temperature?: number;
  readonly topP?: number;
  readonly topK?: number;
  readonly minP?: number;
  readonly repetitionPenalty?: number;
  readonly seed?: number;
}

/** With `auto`, the codec chooses the places, within the number that the provider allows. */
export const CACHE_POSITIONS = ["system", "tools", "last_user", "auto"] as const;

export interface CacheBreakpoint {
  readonly position: (typeof CACHE_POSITIONS)[number];
  readonly ttl: CacheTtl;
}

export function asksForHourCache({ cache, messages }: Request): boolean {
  const isHour = (ttl: CacheTtl | undefined): boolean => ttl === "1h";
  return cache?.some(({ ttl }) => isHour(ttl)) || messages.some(({ cacheTtl }) => isHour(cacheTtl));
}
