import {
  asAmount,
  asArray,
  asObject,
  asText,
  isObject,
  readJson,
  type JsonObject,
} from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import type { Pausable, Work } from "../../../support/work.js";
import { AIError } from "../../model/error.js";
import type { FinishReason, Reply, StreamChunk, UsageReport } from "../../model/reply.js";
import type { Part, ToolCall } from "../../model/request.js";
import type { CodecContext, Counts, StreamReader, UsageFormat } from "../protocol/codec.js";
import { countIn, finishReasonOf, replyText } from "../protocol/decoding.js";
import { packTurn, type TurnPiece } from "../protocol/turn.js";

/** The turn is unfinished, and goes on when it is sent back. */
const PAUSES = ["pause_turn", "compaction"];

export function decodeAnthropic(json: unknown, context: CodecContext): Reply | undefined {
  const body = asObject(json);
  const rawFinishReason = asText(body.stop_reason);
  const content = body.content ?? (rawFinishReason && []);
  if (!Array.isArray(content) || !content.every(isObject)) return undefined;

  const finishReason = finishOf(body, context);
  const isCut = finishReason === "length" && !PAUSES.includes(rawFinishReason ?? "");
  const pieces = content.flatMap((block, index) =>
    piecesOf(block, isCut && index === content.length - 1),
  );
  return {
    finishReason,
    rawFinishReason,
    model: asText(body.model),
    requestId: asText(body.id),
    ...packTurn([...pieces, ...containerOf(body)], context),
  };
}

function finishOf(body: JsonObject, { warn }: CodecContext): FinishReason {
  const reason = asText(body.stop_reason);
  if (reason !== undefined && PAUSES.includes(reason)) {
    warn(`the model paused its turn (${reason}); append its message and call again to go on`);
    return "length";
  }
  const { category, explanation } = asObject(body.stop_details);
  const details = [category, explanation].filter(asText).join(": ");
  if (reason === "refusal" && details) warn(`the model refused (${details})`);
  return finishReasonOf(reason);
}

function piecesOf(block: JsonObject, mayBeCut: boolean): TurnPiece[] {
  if (block.type === "text") return textOf(block);
  if (block.type !== "tool_use") {
    // Half a block would be refused when the history is sent back.
    const isWhole = block.type === "thinking" ? !mayBeCut || block.signature : !isCutCall(block);
    return [{ kind: "part", part: partOf(block), wire: isWhole ? block : undefined }];
  }
  const call = callOf(block);
  // Outside a stream, a call that was cut off looks whole, but lacks the rest of its input.
  if (mayBeCut && typeof block.input !== "string") {
    return [{ kind: "call", call: { ...call, arguments: "" } }];
  }
  const caller = isFromCode(block) ? block.caller : undefined;
  const toolset_name = asText(block.toolset_name);
  return [
    { kind: "call", call, wire: caller || toolset_name ? { caller, toolset_name } : undefined },
  ];
}

function isCutCall({ input }: JsonObject): boolean {
  return typeof input === "string";
}

/** Whether a call was made by code that the provider is running. */
function isFromCode({ caller }: JsonObject): boolean {
  return isObject(caller) && caller.type !== "direct";
}

function textOf(block: JsonObject): TurnPiece[] {
  const text = replyText(block.text);
  const found = asArray(block.citations).filter(isObject);
  if (found.length === 0) return [{ kind: "text", text }];
  // A reply's citation has a `file_id`, which a request's may not.
  const citations = found.map((citation) => ({ ...citation, file_id: undefined }));
  const parts = found.map((citation): TurnPiece => {
    const url = asText(citation.url ?? citation.source);
    const title = asText(citation.title ?? citation.document_title);
    const part = { type: "citation", url, title, text: asText(citation.cited_text) } as const;
    return { kind: "part", part };
  });
  return [{ kind: "text", text, wire: { citations } }, ...parts];
}

/** A stream leaves a client call's input as the text that it came in. */
function callOf({ id, name, input }: JsonObject): ToolCall {
  const text = typeof input === "string" ? input : writeJson(input ?? {});
  return { id: asText(id) ?? "", name: asText(name) ?? "", arguments: text };
}

function partOf(block: JsonObject): Part {
  const type = asText(block.type) ?? "";
  if (type === "thinking" || type === "redacted_thinking") {
    return { type: "reasoning", text: asText(block.thinking) ?? "" };
  }
  if (type.endsWith("_tool_use")) {
    return { type: "serverToolCall", ...callOf(block), server: asText(block.server_name) };
  }
  if (type.endsWith("tool_result")) {
    const { content } = block;
    const isError = block.is_error === true || String(asObject(content).type).endsWith("_error");
    const callId = asText(block.tool_use_id) ?? "";
    return { type: "serverToolResult", callId, output: outputOf(content), isError };
  }
  if (type === "mcp_tool_listing") {
    const names = asArray(block.tools).flatMap((tool) => asText(asObject(tool).name) ?? []);
    return { type: "serverToolList", server: asText(block.mcp_server_name) ?? "", names };
  }
  return { type: "opaque" };
}

/** Text if that is all there is, and otherwise JSON, less what only the model can read. */
function outputOf(content: unknown): string {
  if (typeof content === "string") return content;
  const blocks = asArray(content).map(asObject);
  if (blocks.length > 0 && blocks.every(({ type }) => type === "text")) {
    return blocks.map(({ text }) => asText(text) ?? "").join("\n");
  }
  if (content === undefined) return "";
  return writeJson(content, (key, member) => (key.startsWith("encrypted_") ? undefined : member));
}

/** Code that is waiting can go on only in the container that it ran in. */
function containerOf(body: JsonObject): TurnPiece[] {
  const id = asText(asObject(body.container).id);
  const isWaiting =
    body.stop_reason === "pause_turn" ||
    asArray(body.content)
      .map(asObject)
      .some((block) => block.type === "tool_use" && isFromCode(block));
  if (!id || !isWaiting) return [];
  return [{ kind: "part", part: { type: "opaque" }, wire: { type: "container", id } }];
}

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
    return decodeAnthropic({ ...this.message, content }, this.context);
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

export const anthropicUsage: UsageFormat = {
  countsIn(json) {
    const usage = json.usage ?? asObject(json.message).usage;
    if (!isObject(usage)) return undefined;
    return { costUsd: asAmount(usage.cost), ...partsOf(usage), ...compactionIn(usage) };
  },
  sum,
  endsTurn: ({ type }) => type === "message_delta" || type === "message_stop",
};

function partsOf(usage: JsonObject): Counts {
  const writes = asObject(usage.cache_creation);
  return {
    uncached: countIn(usage.input_tokens),
    reads: countIn(usage.cache_read_input_tokens),
    writes: countIn(usage.cache_creation_input_tokens),
    briefWrites: countIn(writes.ephemeral_5m_input_tokens),
    hourWrites: countIn(writes.ephemeral_1h_input_tokens),
    output: countIn(usage.output_tokens),
    thinking: countIn(asObject(usage.output_tokens_details).thinking_tokens),
  };
}

const inCompaction = (part: string): string => `compaction.${part}`;

/** Compaction is billed, but left out of the other counts. */
function compactionIn({ iterations }: JsonObject): Counts {
  const sums: Counts = {};
  for (const iteration of asArray(iterations)) {
    if (!isObject(iteration) || iteration.type !== "compaction") continue;
    for (const [part, count] of Object.entries(partsOf(iteration))) {
      if (count !== undefined) sums[inCompaction(part)] = (sums[inCompaction(part)] ?? 0) + count;
    }
  }
  return sums;
}

function sum(counts: Counts): UsageReport {
  const all = (part: string): number => (counts[part] ?? 0) + (counts[inCompaction(part)] ?? 0);
  const itemised = all("briefWrites") + all("hourWrites");
  const writes = Math.max(all("writes"), itemised);
  return {
    inputTokens:
      counts.uncached === undefined ? undefined : all("uncached") + all("reads") + writes,
    outputTokens: counts.output === undefined ? undefined : all("output"),
    cacheReadInputTokens: all("reads"),
    cacheCreationInputTokens: writes,
    cacheCreation1hInputTokens: all("hourWrites") || (itemised === writes ? 0 : undefined),
    reasoningTokens: all("thinking"),
    costUsd: counts.costUsd,
  };
}
