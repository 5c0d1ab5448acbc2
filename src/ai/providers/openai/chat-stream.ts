import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import { Brackets } from "../../../data/json/tolerant.js";
import type { Reply, StreamChunk } from "../../model/reply.js";
import { classifyReply } from "../../transport/classify.js";
import type { CodecContext, StreamReader } from "../protocol/codec.js";
import { argumentText } from "../protocol/decoding.js";
import { contentText, decodeChat, reasoningIn } from "./chat-decode.js";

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
    return decodeChat({ ...this.body, choices }, this.context);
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
      throw classifyReply({ provider, status: 200, body: { error: groq.error } }, {});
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
    const text = contentText(delta.content) || (asText(audio.transcript) ?? "");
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

/** Adds a stream's `reasoning_details` to the list, joining neighbouring fragments of one text. */
function addDetails(details: Record<string, unknown>[], fragments: unknown): void {
  for (const fragment of asArray(fragments).filter(isObject)) {
    const last = details.at(-1);
    const key = fragment.type === "reasoning.summary" ? "summary" : "text";
    const isEncrypted = fragment.type === "reasoning.encrypted";
    const isAlike = last && last.type === fragment.type && last.index === fragment.index;
    if (isEncrypted && last?.data === fragment.data) continue;
    // The signature comes last, so text after one starts a new block.
    if (isEncrypted || !isAlike || (last.signature && fragment[key])) {
      details.push({ ...fragment });
      continue;
    }
    last[key] = (asText(last[key]) ?? "") + (asText(fragment[key]) ?? "");
    for (const name of ["signature", "format", "id"]) last[name] ||= fragment[name];
  }
}

interface OpenCall {
  id?: string;
  name: string;
  text: string;
  /** The last character of `text` that is not a space. */
  ending: string;
  /** Follows `text`, as far as `isWhole` has had to look. */
  brackets: Brackets;
  unfollowed: string;
  extra?: unknown;
}

/**
 * Puts tool calls together from their deltas. Servers leave `index` out, keep it at 0 or change it
 * in mid-call; ids repeat, change or come late; names repeat or are blank; and calls interleave.
 */
class CallDeltas {
  private readonly calls: OpenCall[] = [];
  private readonly byId = new Map<string, OpenCall>();
  private readonly byIndex = new Map<number, OpenCall>();
  private latest: OpenCall | undefined;

  add(delta: JsonObject): void {
    const { name: givenName, arguments: given } = asObject(delta.function);
    const id = asText(delta.id);
    const name = asText(givenName)?.trim() || undefined;
    const index = typeof delta.index === "number" ? delta.index : undefined;
    const text = argumentText(given);
    if (!id && !name && text === "" && !delta.extra_content) return;

    let call = this.continued(id, index, name, text);
    if (!call)
      this.calls.push(
        (call = { name: "", text: "", ending: "", brackets: new Brackets(), unfollowed: "" }),
      );
    call.id ??= id;
    if (name && name !== call.name)
      call.name = name.startsWith(call.name) ? name : call.name + name;
    // A placeholder may come first, and the whole text may come once more at the end.
    const replaces = call.text === "{}" && text.startsWith("{");
    if (replaces || !(text === call.text && isWhole(call))) {
      call.text = replaces ? text : call.text + text;
      call.unfollowed += text;
    }
    call.ending = text.trimEnd().at(-1) ?? call.ending;
    call.extra ??= delta.extra_content;

    this.latest = call;
    if (id) this.byId.set(id, call);
    if (index !== undefined) this.byIndex.set(index, call);
  }

  /** As the `tool_calls` of a whole message. */
  whole(): JsonObject[] {
    return this.calls.map(({ id, name, text, extra }) => ({
      id,
      function: { name, arguments: text },
      extra_content: extra,
    }));
  }

  /** The call that a delta belongs to, or nothing if it starts one. */
  private continued(
    id: string | undefined,
    index: number | undefined,
    name: string | undefined,
    text: string,
  ): OpenCall | undefined {
    const named = id === undefined ? undefined : this.byId.get(id);
    const placed = index === undefined ? undefined : this.byIndex.get(index);
    const isNewId = id !== undefined && !named;
    const isNewIndex = index !== undefined && !placed;
    const call = (placed?.id === id ? placed : named) ?? placed ?? this.latest;
    if (!call) return undefined;
    if (name === undefined) return isNewId && isNewIndex && !isMidway(call) ? undefined : call;
    if (call.name === "") return isNewIndex && !named ? undefined : call;

    const opens = text === "" || text.trimStart().startsWith("{");
    if (!opens) return isNewIndex && !named && name !== call.name ? undefined : call;
    if (isNewId && call.id !== undefined) return undefined;
    if (isNewIndex) return named && name === call.name && isMidway(call) ? call : undefined;
    // A name may come in pieces, which only the call's id tells from calls without arguments.
    if (name !== call.name) return call.id && call.text === "" && text === "" ? call : undefined;
    const isRepeat = text === "" || (named && (text === call.text || call.text === "{}"));
    return !isRepeat && isWhole(call) ? undefined : call;
  }
}

function isWhole(call: OpenCall): boolean {
  const { brackets, unfollowed, ending } = call;
  if (ending !== "}") return false;
  for (let at = 0; at < unfollowed.length; at++) brackets.feed(unfollowed[at]!);
  call.unfollowed = "";
  return !brackets.isOpen;
}

function isMidway(call: OpenCall): boolean {
  return call.text !== "" && !isWhole(call);
}
