import { isUtf8 } from "node:buffer";
import { asText } from "../../../data/json/read.js";
import { type CacheTtl, type Message, isMedia, type Media } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import type { CodecContext } from "../codec.js";
import { argumentsOf, sendableMedia, unpackTurn, type Piece } from "../turn.js";

/** Made for one request, so that a cache mark can be written into it. */
export type Block = Record<string, unknown>;

export interface Turn {
  readonly role: "user" | "assistant";
  readonly content: Block[];
}

export interface Prompt {
  readonly sections: readonly { readonly block: Block; readonly ttl?: CacheTtl }[];
  /** Their roles alternate. */
  readonly turns: readonly Turn[];
  /** Where the last turn left code waiting. */
  readonly container?: string;
}

type Warn = CodecContext["warn"];

export function encodeMessages(messages: readonly Message[], warn: Warn): Prompt {
  const sections: Prompt["sections"][number][] = [];
  const turns: Turn[] = [];
  let container: string | undefined;
  const append = (role: Turn["role"], blocks: readonly Block[]): void => {
    if (blocks.length > 0 && turns.at(-1)?.role !== role) turns.push({ role, content: [] });
    for (const block of blocks) turns.at(-1)!.content.push(block);
  };

  for (const message of messages) {
    const media = sendableMedia(message, "anthropic_messages", warn).map(encodeMedia);
    const text = textBlocks(message.content);
    if (message.role === "system") {
      for (const block of text) sections.push({ block, ttl: message.cacheTtl });
    } else if (message.role === "user") {
      append("user", [...media, ...text]);
    } else if (message.role === "tool") {
      const content = media.length > 0 ? [...text, ...media] : text[0]?.text;
      const result = { type: "tool_result", tool_use_id: message.toolCallId, content };
      append("user", [{ ...result, is_error: message.isError || undefined }]);
    } else {
      const blocks = assistantBlocks(unpackTurn(message), warn);
      container = asText(blocks.find(isContainer)?.id);
      append(
        "assistant",
        blocks.filter((block) => !isContainer(block)),
      );
    }
  }

  if (turns.length === 0) {
    throw new AIError("ProtocolError", "anthropic_messages needs a user message that is not blank");
  }
  const isResult = ({ type }: Block): number => Number(type === "tool_result");
  for (const { content } of turns) content.sort((a, b) => isResult(b) - isResult(a));
  // A turn for the model to continue may not end in white space.
  const last = turns.at(-1)!.role === "assistant" ? turns.at(-1)!.content.at(-1) : undefined;
  if (typeof last?.text === "string") last.text = last.text.trimEnd();
  return { sections, turns, container };
}

function isContainer({ type }: Block): boolean {
  return type === "container";
}

/** A block of nothing but white space is refused, though the model writes them. */
function textBlocks(text: string): Block[] {
  return /\S/.test(text) ? [{ type: "text", text }] : [];
}

function assistantBlocks(pieces: readonly Piece[], warn: Warn): Block[] {
  const blocks: Block[] = [];
  // White space between two cited passages goes with the second.
  let padding = "";
  for (const piece of pieces) {
    if (piece.kind === "text") {
      const [block] = textBlocks(padding + piece.text);
      if (block) blocks.push({ ...block, ...piece.wire });
      padding = block ? "" : padding + piece.text;
    } else if (piece.kind === "call") {
      const { id, name } = piece.call;
      blocks.push({ type: "tool_use", id, name, input: argumentsOf(piece.call), ...piece.wire });
    } else if (piece.wire) {
      blocks.push({ ...piece.wire });
    } else if (isMedia(piece.part)) {
      warn(`anthropic_messages cannot send ${piece.part.type} parts in assistant messages`);
    }
  }
  return blocks;
}

function encodeMedia({ type, url, base64 = "", mimeType = "", name }: Media): Block {
  if (type === "audio" || type === "video") {
    throw new AIError("CapabilityNotSupported", `anthropic_messages takes no ${type}`);
  }
  const source = url
    ? { type: "url", url }
    : { type: "base64", media_type: mimeType, data: base64 };
  if (type === "image" || mimeType.startsWith("image/")) return { type: "image", source };
  const title = name || undefined;
  if (url || mimeType === "application/pdf") return { type: "document", source, title };

  const bytes = Buffer.from(base64, "base64");
  if (!isUtf8(bytes) || bytes.includes(0)) {
    const message = `anthropic_messages takes files that are PDF or UTF-8 text, not ${mimeType}`;
    throw new AIError("CapabilityNotSupported", message);
  }
  const text = { type: "text", media_type: "text/plain", data: bytes.toString() };
  return { type: "document", source: text, title };
}
