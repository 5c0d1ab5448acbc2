/** What is asked of a model, in no provider's dialect. */
import type { CacheTtl, RequestOptions, Sampling } from "./options.js";

export type JsonSchema = Readonly<Record<string, unknown>> | boolean;

/** One turn, asked of a model. An option that is left out stays off the wire. */
export interface Request extends RequestOptions {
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
  readonly sampling?: Sampling;
  /** Asks for a picture of the last message's text, which comes as an `image` part. */
  readonly image?: ImageOptions;
  /** Asks for vectors in place of a turn. Only `model` and `tags` go with it. */
  readonly embed?: EmbedInput;
}

export interface EmbedInput {
  readonly texts: readonly string[];
  /** The length of each vector. Left out: the model's own. */
  readonly dimensions?: number;
}

export interface Tool {
  readonly name: string;
  readonly description: string;
  readonly parameters: JsonSchema;
}

export function asksForHourCache({ cache, messages }: Request): boolean {
  const isHour = (ttl: CacheTtl | undefined): boolean => ttl === "1h";
  return cache?.some(({ ttl }) => isHour(ttl)) || messages.some(({ cacheTtl }) => isHour(cacheTtl));
}

export interface ImageOptions {
  /** Such as `16:9`. */
  readonly aspectRatio?: string;
  /** In the provider's terms, such as `1024x1024` or `2K`. */
  readonly size?: string;
  readonly mimeType?: string;
  /** Laid over the top level of the request body. */
  readonly providerOptions?: Readonly<Record<string, unknown>>;
}

export function allowsTool({ toolChoice = "auto" }: RequestOptions, name: string): boolean {
  if (typeof toolChoice === "string") return toolChoice !== "none";
  return "name" in toolChoice ? toolChoice.name === name : toolChoice.among.includes(name);
}

/** A conversation in no provider's dialect. All of it is plain JSON. */
export interface Message {
  readonly role: Role;
  /** The visible text. */
  readonly content: string;
  readonly toolCalls?: readonly ToolCall[];
  /** In a `tool` message: the call that it answers. */
  readonly toolCallId?: string;
  /** In a `tool` message: the tool failed, and `content` says how. */
  readonly isError?: boolean;
  /** In a `system` message: caches the prompt up to the end of this section. */
  readonly cacheTtl?: CacheTtl;
  /** All that is neither visible text nor a call for the script, in order. */
  readonly parts?: readonly Part[];
}

export const ROLES = ["system", "user", "assistant", "tool"] as const;
type Role = (typeof ROLES)[number];

export interface ToolCall {
  readonly id: string;
  readonly name: string;
  /** A JSON object, as text. */
  readonly arguments: string;
}

export type Part = PartContent & { readonly state?: ProviderState };

type PartContent =
  | Media
  | { readonly type: "reasoning"; readonly text: string }
  | ({ readonly type: "serverToolCall" | "approvalRequest"; readonly server?: string } & ToolCall)
  | {
      readonly type: "serverToolResult";
      readonly callId: string;
      readonly output: string;
      readonly isError?: boolean;
    }
  | { readonly type: "serverToolList"; readonly server: string; readonly names: readonly string[] }
  | {
      readonly type: "approvalResponse";
      readonly requestId: string;
      readonly approved: boolean;
      readonly reason?: string;
    }
  | {
      readonly type: "citation";
      readonly url?: string;
      readonly title?: string;
      readonly text?: string;
    }
  /** Nothing but its `state`. */
  | { readonly type: "opaque" };

/** Either `url` or `base64` holds the content; the other is empty or left out. */
export interface Media {
  readonly type: "image" | "audio" | "video" | "file";
  readonly url?: string;
  readonly base64?: string;
  readonly mimeType?: string;
  readonly name?: string;
}

/** What only its issuer can read, such as a signature. It is never sent to another model. */
interface ProviderState {
  readonly provider: string;
  readonly model: string;
  /** JSON text, in a form of the issuing codec's choosing. */
  readonly data: string;
}

export function isMedia(part: Part): part is Part & Media {
  return ["image", "audio", "video", "file"].includes(part.type);
}

/** The history as the given model may see it. */
export function withoutForeignState(
  messages: readonly Message[],
  provider: string,
  model: string,
): readonly Message[] {
  const isForeign = ({ state }: Part): boolean =>
    state !== undefined && (state.provider !== provider || state.model !== model);
  const strip = (part: Part): Part[] => {
    if (!isForeign(part)) return [part];
    if (part.type === "reasoning" || part.type === "opaque") return [];
    return [{ ...part, state: undefined }];
  };
  return messages.map((message) =>
    message.parts?.some(isForeign) ? { ...message, parts: message.parts.flatMap(strip) } : message,
  );
}

/** Standard base64 with its padding, on one line, and not empty. */
export function isBase64(text: string): boolean {
  return text.length % 4 === 0 && /^[A-Za-z0-9+/]+={0,2}$/.test(text);
}
