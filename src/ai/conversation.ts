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
export type Role = (typeof ROLES)[number];

/** `ephemeral` is the provider's usual lifetime. */
export const CACHE_TTLS = ["ephemeral", "5m", "1h"] as const;
export type CacheTtl = (typeof CACHE_TTLS)[number];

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
export interface ProviderState {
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
