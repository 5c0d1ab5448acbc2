import {
  asArray,
  asObject,
  asText,
  isObject,
  readJson,
  type JsonObject,
} from "../../../data/json/read.js";
import type { Pausable, Work } from "../../../support/work.js";
import { AIError } from "../../errors/ai-error.js";
import type { Reply, StreamChunk } from "../../reply.js";
import type { CodecContext, StreamReader } from "../codec.js";
import { replyText } from "../reply-text.js";
import { decode } from "./decode.js";

interface OpenBlock {
  readonly fields: Record<string, unknown>;
  readonly citations: unknown[];
  inputText: string;
  input?: unknown;
}

/** Puts together the message that would have come without a stream. */
export class MessageReader implements StreamReader {
  hasEnded = false;
  private message: JsonObject = {};
  private readonly blocks: OpenBlock[] = [];
  private readonly byIndex = new Map<unknown, OpenBlock>();

  constructor(private readonly context: CodecContext) {}

  read(event: JsonObject): StreamChunk[] {
    switch (event.type) {
      case "message_start":
        return this.startMessage(asObject(event.message));
      case "content_block_start":
        return this.startBlock(asObject(event.content_block), event.index);
      case "content_block_delta":
        return this.extendBlock(asObject(event.delta), event.index);
      case "message_delta":
        this.message = { ...this.message, ...withoutNulls(event.delta) };
        return [];
      case "message_stop":
        this.hasEnded = true;
        return [];
      default:
        return [];
    }
  }

  *parseTexts(work: Work): Pausable {
    for (const block of this.blocks) {
      // A client's call keeps its text, in which large numbers are exact.
      if (block.inputText === "" || block.fields.type === "tool_use") continue;
      block.input = yield* readJson(block.inputText, work);
      yield;
    }
  }

  end(sawSentinel: boolean): Reply | undefined {
    if (!this.hasEnded && !(sawSentinel && this.message.stop_reason)) return undefined;
    if (this.blocks.length === 0 && !this.message.stop_reason) {
      throw new AIError("ProtocolError", "the stream ended without a message");
    }
    const content = this.blocks.map(closeBlock);
    return decode({ ...this.message, content }, this.context);
  }

  private startMessage(message: JsonObject): StreamChunk[] {
    if (this.blocks.length > 0) {
      if (message.id === this.message.id) return [];
      // A gateway has spliced its own retry into the stream.
      throw new AIError("ConnectionFailed", "the stream began a new message before one had ended");
    }
    this.message = message;
    return asArray(message.content).flatMap((block, index) =>
      this.startBlock(asObject(block), index),
    );
  }

  private startBlock(start: JsonObject, index: unknown): StreamChunk[] {
    const block = { fields: { ...start }, citations: [...asArray(start.citations)], inputText: "" };
    this.blocks.push(block);
    this.byIndex.set(index, block);
    return chunksIn(start, block);
  }

  private extendBlock(delta: JsonObject, index: unknown): StreamChunk[] {
    // Some imitations begin no block before their text. A call would lack its name.
    const type = /^(text|thinking)_delta$/.exec(asText(delta.type) ?? "")?.[1];
    if (type && this.blocks.length === 0) this.startBlock({ type }, index);
    const block = this.byIndex.get(index);
    if (!block) {
      throw new AIError("ProtocolError", "the stream added to a block that it had not begun");
    }
    const { fields } = block;
    const append = (field: string): void => {
      fields[field] = (asText(fields[field]) ?? "") + replyText(delta[field]);
    };
    switch (delta.type) {
      case "text_delta":
        append("text");
        break;
      case "thinking_delta":
        append("thinking");
        break;
      case "signature_delta":
        append("signature");
        break;
      case "input_json_delta":
        block.inputText += asText(delta.partial_json) ?? "";
        break;
      case "citations_delta":
        block.citations.push(delta.citation);
        break;
      case "compaction_delta":
        append("content");
        fields.encrypted_content = delta.encrypted_content ?? fields.encrypted_content;
        break;
    }
    return chunksIn(delta, block);
  }
}

function chunksIn(source: JsonObject, { fields: { type } }: OpenBlock): StreamChunk[] {
  if (type !== "text" && type !== "thinking") return [];
  const text = asText(source[type]);
  return text ? [{ type: type === "text" ? "content" : "thinking", text }] : [];
}

function closeBlock({ fields, citations, inputText, input }: OpenBlock): JsonObject {
  if (citations.length > 0) return { ...fields, citations };
  if (inputText === "") return fields;
  return { ...fields, input: isObject(input) ? input : inputText };
}

function withoutNulls(value: unknown): JsonObject {
  return Object.fromEntries(Object.entries(asObject(value)).filter(([, each]) => each !== null));
}
