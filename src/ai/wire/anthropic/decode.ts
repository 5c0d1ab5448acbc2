import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import type { Part, ToolCall } from "../../conversation.js";
import type { FinishReason, Reply } from "../../reply.js";
import type { CodecContext } from "../codec.js";
import { finishReasonOf } from "../finish-reason.js";
import { replyText } from "../reply-text.js";
import { packTurn, type Piece } from "../turn.js";

/** The turn is unfinished, and goes on when it is sent back. */
const PAUSES = ["pause_turn", "compaction"];

export function decode(json: unknown, context: CodecContext): Reply | undefined {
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
    ...packTurn([...pieces, ...containerOf(body)], context),
    finishReason,
    rawFinishReason,
    model: asText(body.model),
    requestId: asText(body.id),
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

function piecesOf(block: JsonObject, mayBeCut: boolean): Piece[] {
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

function textOf(block: JsonObject): Piece[] {
  const text = replyText(block.text);
  const found = asArray(block.citations).filter(isObject);
  if (found.length === 0) return [{ kind: "text", text }];
  // A reply's citation has a `file_id`, which a request's may not.
  const citations = found.map((citation) => ({ ...citation, file_id: undefined }));
  const parts = found.map((citation): Piece => {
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
function containerOf(body: JsonObject): Piece[] {
  const id = asText(asObject(body.container).id);
  const isWaiting =
    body.stop_reason === "pause_turn" ||
    asArray(body.content)
      .map(asObject)
      .some((block) => block.type === "tool_use" && isFromCode(block));
  if (!id || !isWaiting) return [];
  return [{ kind: "part", part: { type: "opaque" }, wire: { type: "container", id } }];
}
