import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import type { Reply, StreamChunk } from "../../reply.js";
import type { CodecContext, StreamReader } from "../codec.js";
import { decode } from "./decode.js";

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
    return decode({ ...this.response, output }, this.context);
  }

  private breakBefore(event: JsonObject): string {
    const last = this.paragraph;
    const next = { item: event.output_index, index: event.summary_index ?? event.content_index };
    this.paragraph = next;
    return last && last.item === next.item && last.index !== next.index ? "\n\n" : "";
  }
}
