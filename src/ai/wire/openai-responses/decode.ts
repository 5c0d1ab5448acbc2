import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import type { Part } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import type { FinishReason, Reply } from "../../reply.js";
import type { CodecContext } from "../codec.js";
import { finishReasonOf } from "../finish-reason.js";
import { argumentText } from "../openai-chat/decode.js";
import { imageType } from "../openai/images.js";
import { replyText } from "../reply-text.js";
import { packTurn, type Piece } from "../turn.js";

export function decode(json: unknown, context: CodecContext): Reply | undefined {
  const body = asObject(json);
  const { status } = body;
  if (status === "failed" || status === "cancelled") {
    throw new AIError("Internal", `the model's turn ended with the status ${status}`);
  }
  if (!Array.isArray(body.output)) return undefined;
  if (status === "queued" || status === "in_progress") {
    const message = `the response is still ${status}; background responses are not supported`;
    throw new AIError("ProtocolError", message);
  }

  const items = asArray(body.output).filter(isObject);
  // Ids matter only to tie reasoning to what followed it.
  const keepsIds = items.some(({ type }) => type === "reasoning");
  const rawFinishReason = asText(asObject(body.incomplete_details).reason) ?? asText(status);
  return {
    ...packTurn(
      items.flatMap((item) => piecesOf(item, keepsIds)),
      context,
    ),
    finishReason: finishOf(items, rawFinishReason),
    rawFinishReason,
    model: asText(body.model),
    requestId: asText(body.id),
  };
}

function finishOf(items: readonly JsonObject[], reason: string | undefined): FinishReason {
  const blocks = items.flatMap(({ content }) => asArray(content)).map(asObject);
  return blocks.some(({ type }) => type === "refusal") ? "content_filter" : finishReasonOf(reason);
}

function piecesOf(item: JsonObject, keepsIds: boolean): Piece[] {
  const id = keepsIds ? item.id : undefined;
  switch (item.type) {
    case "message": {
      const blocks = asArray(item.content).map(asObject);
      const text = blocks
        .map((block) => replyText(block.text) || replyText(block.refusal))
        .join("");
      const citations = blocks.flatMap(({ annotations }) => asArray(annotations)).map(citationOf);
      const wire = present({ id, phase: item.phase });
      return [{ kind: "text", text: asText(item.content) ?? text, wire }, ...citations];
    }
    case "function_call": {
      const call = {
        id: asText(item.call_id) ?? asText(item.id) ?? "",
        name: asText(item.name) ?? "",
        arguments: argumentText(item.arguments),
      };
      return [{ kind: "call", call, wire: present({ id, namespace: item.namespace }) }];
    }
    case "image_generation_call": {
      const base64 = asText(item.result);
      if (base64 === undefined) break;
      // The picture is kept once, in the part.
      const part = { type: "image", base64, mimeType: imageType(item.output_format) } as const;
      return [{ kind: "part", part, wire: { type: item.type, id: item.id, status: item.status } }];
    }
  }
  return partsOf(item).map((part, index) => ({
    kind: "part",
    part,
    wire: index === 0 ? item : undefined,
  }));
}

function partsOf(item: JsonObject): Part[] {
  const type = asText(item.type) ?? "";
  const id = asText(item.call_id) ?? asText(item.id) ?? "";
  const server = asText(item.server_label);
  if (type === "reasoning") {
    const paragraphs = (blocks: unknown): string =>
      asArray(blocks)
        .flatMap((block) => asText(asObject(block).text) ?? [])
        .join("\n\n");
    return [{ type, text: paragraphs(item.content) || paragraphs(item.summary) }];
  }
  if (type === "mcp_list_tools") {
    const names = asArray(item.tools).flatMap((tool) => asText(asObject(tool).name) ?? []);
    const list: Part = { type: "serverToolList", server: server ?? "", names };
    return item.error ? [list, ...resultOf(item, id)] : [list];
  }
  if (type.endsWith("_output")) return [resultOf(item, id)[0] ?? { type: "opaque" }];
  if (!type.endsWith("_call") && type !== "mcp_approval_request") return [{ type: "opaque" }];

  const { action, code, queries, input, operation } = item;
  const call = {
    id,
    server,
    name: asText(item.name) ?? type.replace(/_call$/, ""),
    arguments:
      argumentText(item.arguments ?? action ?? operation ?? { code, queries, input }) || "{}",
  };
  if (type === "mcp_approval_request") return [{ type: "approvalRequest", ...call }];
  return [{ type: "serverToolCall", ...call }, ...resultOf(item, id)];
}

function resultOf(item: JsonObject, callId: string): Part[] {
  const isError = Boolean(item.error) || item.status === "failed";
  const output = item.error || (item.output ?? item.outputs ?? item.results ?? item.tools);
  if (!isError && (output === undefined || output === null)) return [];
  return [{ type: "serverToolResult", callId, output: argumentText(output), isError }];
}

function citationOf(annotation: unknown): Piece {
  const { url, title, filename } = asObject(annotation);
  const part = { type: "citation", url: asText(url), title: asText(title ?? filename) } as const;
  return { kind: "part", part };
}

function present(members: JsonObject): JsonObject | undefined {
  const entries = Object.entries(members).filter(([, value]) => asText(value));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
