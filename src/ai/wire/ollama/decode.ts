import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import type { ToolCall } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import type { Reply, StreamChunk } from "../../reply.js";
import type { CodecContext, StreamReader } from "../codec.js";
import { finishReasonOf } from "../finish-reason.js";
import { argumentText } from "../openai-chat/decode.js";
import { replyText } from "../reply-text.js";

/** The state only marks the reasoning as this model's own. */
const STATE = JSON.stringify({ version: 1 });

/** A whole reply has the form of a stream's last line. */
export function decode(json: unknown, context: CodecContext): Reply | undefined {
  const body = asObject(json);
  if (!isObject(body.message)) return undefined;
  if (body.done === false) throw new AIError("Internal", "the model stopped before it was done");
  const stream = new OllamaStream(context);
  stream.read({ ...body, done: true });
  return stream.end();
}

export class OllamaStream implements StreamReader {
  private text = "";
  private thinking = "";
  private readonly toolCalls: ToolCall[] = [];
  private last: JsonObject | undefined;

  constructor(private readonly context: CodecContext) {}

  get hasEnded(): boolean {
    return this.last !== undefined;
  }

  read(event: JsonObject): StreamChunk[] {
    if (event.done === undefined && !isObject(event.message)) {
      if (this.context.provider.streaming?.deltaPath !== undefined) return [];
      throw new AIError("ProtocolError", "the body is not a reply of the shape ollama_chat");
    }
    if (event.done === true) this.last = event;
    const message = asObject(event.message);
    for (const call of asArray(message.tool_calls).map(asObject)) {
      const { name, arguments: given } = asObject(call.function);
      const text = argumentText(given) || "{}";
      this.toolCalls.push({ id: asText(call.id) ?? "", name: asText(name) ?? "", arguments: text });
    }
    const chunks: StreamChunk[] = [];
    const thinking = asText(message.thinking) ?? "";
    const text = replyText(message.content);
    if (thinking) chunks.push({ type: "thinking", text: thinking });
    if (text) chunks.push({ type: "content", text });
    this.thinking += thinking;
    this.text += text;
    return chunks;
  }

  end(): Reply | undefined {
    const { last, thinking, context } = this;
    if (!last) return undefined;
    const state = { provider: context.provider.name, model: context.model, data: STATE };
    const rawFinishReason = asText(last.done_reason);
    return {
      text: this.text,
      toolCalls: this.toolCalls,
      parts: thinking ? [{ type: "reasoning", text: thinking, state }] : [],
      finishReason: finishReasonOf(rawFinishReason),
      rawFinishReason,
      model: asText(last.model),
    };
  }
}
