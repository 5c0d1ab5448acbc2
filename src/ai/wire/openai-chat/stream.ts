import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import { classifyHttpError } from "../../errors/classify-http.js";
import type { Reply, StreamChunk } from "../../reply.js";
import type { CodecContext, StreamReader } from "../codec.js";
import { CallDeltas } from "./call-deltas.js";
import { decode } from "./decode.js";
import { addDetails, reasoningIn, textOf } from "./reasoning.js";

const LISTS = ["annotations", "images", "executed_tools"] as const;

/** Adds the deltas up to the body that an unstreamed call would have had, and decodes that. */
export class ChatStream implements StreamReader {
  private readonly body: Record<string, unknown> = {};
  private readonly calls = new CallDeltas();
  private readonly details: Record<string, unknown>[] = [];
  private readonly lists = new Map<string, unknown[]>(LISTS.map((name) => [name, []]));
  private readonly audio: Buffer[] = [];
  private text = "";
  private refusal = "";
  private reasoning: { field: string; text: string } | undefined;
  private finishReason: string | undefined;
  private sawChoice = false;
  private sawDelta = false;

  constructor(private readonly context: CodecContext) {}

  read(event: JsonObject): StreamChunk[] {
    this.readEnvelope(event);
    const chunks: StreamChunk[] = [];
    for (const each of asArray(event.choices)) {
      const choice = asObject(each);
      if (choice.index && asArray(event.choices).length > 1) continue;
      this.sawChoice = true;
      // A second `stop` may follow the real reason, beside the usage.
      if (this.finishReason === undefined || choice.finish_reason !== "stop") {
        this.finishReason = asText(choice.finish_reason) ?? this.finishReason;
      }
      this.sawDelta ||= isObject(choice.delta);
      // A server that cannot stream may send its whole message as one event.
      this.readDelta(asObject(this.sawDelta ? choice.delta : choice.message), chunks);
    }
    return chunks;
  }

  /** Not every server sends the sentinel, and not every one a finish reason. */
  end(sawSentinel: boolean): Reply | undefined {
    if (!this.sawChoice || (!sawSentinel && this.finishReason === undefined)) return undefined;
    const { text, reasoning } = this;
    const message: Record<string, unknown> = {
      ...Object.fromEntries(this.lists),
      content: text,
      refusal: this.refusal,
      tool_calls: this.calls.whole(),
      reasoning_details: this.details,
      audio: { data: Buffer.concat(this.audio).toString("base64") },
    };
    if (reasoning?.field === "content") {
      message.content = [
        { type: "thinking", thinking: reasoning.text },
        { type: "text", text },
      ];
    } else if (reasoning && reasoning.field !== "reasoning_details") {
      message[reasoning.field] = reasoning.text;
    }
    const choices = [{ message, finish_reason: this.finishReason }];
    return decode({ ...this.body, choices }, this.context);
  }

  private readEnvelope(event: JsonObject): void {
    const { body } = this;
    body.id ||= event.id;
    body.model ||= event.model;
    if (event.citations) body.citations = event.citations;
    if (event.search_results) body.search_results = event.search_results;
    const groq = asObject(event.x_groq);
    if (groq.error) {
      const provider = this.context.provider.name;
      throw classifyHttpError({ provider, status: 200, body: { error: groq.error } });
    }
  }

  private readDelta(delta: JsonObject, chunks: StreamChunk[]): void {
    if (isTextAlone(delta)) {
      this.text += delta.content;
      chunks.push({ type: "content", text: delta.content });
      return;
    }
    const thought = reasoningIn(delta);
    if (thought) {
      if (this.reasoning) this.reasoning.text += thought.text;
      else this.reasoning = { ...thought };
      chunks.push({ type: "thinking", text: thought.text });
    }
    if (delta.reasoning_details) addDetails(this.details, delta.reasoning_details);

    const audio = asObject(delta.audio);
    const text = textOf(delta.content) || (asText(audio.transcript) ?? "");
    const refusal = asText(delta.refusal) ?? "";
    this.text += text;
    this.refusal += refusal;
    if (text || refusal) chunks.push({ type: "content", text: text + refusal });
    if (typeof audio.data === "string") this.audio.push(Buffer.from(audio.data, "base64"));

    const calls = asArray(delta.tool_calls);
    for (const call of calls) this.calls.add(asObject(call));
    if (calls.length === 0 && delta.function_call)
      this.calls.add({ function: delta.function_call });
    for (const name of LISTS) {
      if (delta[name]) for (const item of asArray(delta[name])) this.lists.get(name)!.push(item);
    }
  }
}

/** As nearly every delta is. */
function isTextAlone(delta: JsonObject): delta is { readonly content: string } {
  for (const name in delta) if (name !== "content" && delta[name] !== null) return false;
  return asText(delta.content) !== undefined;
}
