import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import { AIError } from "../../model/error.js";
import type { FinishReason, Reply, StreamChunk } from "../../model/reply.js";
import type { Part } from "../../model/request.js";
import type { CodecContext, StreamReader } from "../protocol/codec.js";
import { argumentText, finishReasonOf, replyText } from "../protocol/decoding.js";
import { packTurn, type TurnPiece } from "../protocol/turn.js";
import { imageType } from "./services.js";

export function decodeResponses(json: unknown, context: CodecContext): Reply | undefined {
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
    finishReason: finishOf(items, rawFinishReason),
    rawFinishReason,
    model: asText(body.model),
    requestId: asText(body.id),
    ...packTurn(
      items.flatMap((item) => piecesOf(item, keepsIds)),
      context,
    ),
  };
}

function finishOf(items: readonly JsonObject[], reason: string | undefined): FinishReason {
  const blocks = items.flatMap(({ content }) => asArray(content)).map(asObject);
  return blocks.some(({ type }) => type === "refusal") ? "content_filter" : finishReasonOf(reason);
}

function piecesOf(item: JsonObject, keepsIds: boolean): TurnPiece[] {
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

function citationOf(annotation: unknown): TurnPiece {
  const { url, title, filename } = asObject(annotation);
  const part = { type: "citation", url: asText(url), title: asText(title ?? filename) } as const;
  return { kind: "part", part };
}

function present(members: JsonObject): JsonObject | undefined {
  const entries = Object.entries(members).filter(([, value]) => asText(value));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** The last event repeats the whole response, so deltas serve only the listener. */
export class ResponsesStream implements StreamReader {
  /** For servers whose last event leaves the output out. */
  private readonly items: JsonObject[] = [];
  private text = "";
  private response: JsonObject | undefined;
  /** The paragraph of reasoning that is being written. */
  private paragraph: { readonly item: unknown; readonly index: unknown } | undefined;

  constructor(private readonly context: CodecContext) {}

  get hasEnded(): boolean {
    return this.response !== undefined;
  }

  read(event: JsonObject): StreamChunk[] {
    const text = asText(event.delta);
    switch (event.type) {
      case "response.output_text.delta":
      case "response.refusal.delta":
        this.text += text ?? "";
        return text ? [{ type: "content", text }] : [];
      case "response.reasoning.delta":
      case "response.reasoning_text.delta":
      case "response.reasoning_summary_text.delta":
        return text ? [{ type: "thinking", text: this.breakBefore(event) + text }] : [];
      case "response.output_item.done":
        if (isObject(event.item)) this.items.push(event.item);
        return [];
      case "response.completed":
      case "response.incomplete":
      case "response.failed":
      case "response.cancelled":
      case "response.done": {
        const status = event.type === "response.done" ? undefined : event.type.split(".")[1];
        const response = asObject(event.response);
        const isStale = !response.status || response.status === "in_progress";
        this.response = isStale ? { ...response, status } : response;
        return [];
      }
      default:
        return [];
    }
  }

  end(): Reply | undefined {
    if (!this.response) return undefined;
    const listed = asArray(this.response.output).filter(isObject);
    const output = listed.length > this.items.length ? listed : this.items;
    const hasMessage = output.some(({ type }) => type === "message");
    if (!hasMessage && this.text !== "") output.push({ type: "message", content: this.text });
    return decodeResponses({ ...this.response, output }, this.context);
  }

  private breakBefore(event: JsonObject): string {
    const last = this.paragraph;
    const next = { item: event.output_index, index: event.summary_index ?? event.content_index };
    this.paragraph = next;
    return last && last.item === next.item && last.index !== next.index ? "\n\n" : "";
  }
}
