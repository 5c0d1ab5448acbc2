/** The shapes that carry only text: `simple_completion` and `custom`. */
import { asArray, asObject, isObject, parseJson } from "../../../data/json/read.js";
import { AIError } from "../../model/error.js";
import type { Reply } from "../../model/reply.js";
import { isMedia, type Message, type Request } from "../../model/request.js";
import { withJsonInstruction } from "../../schema/answer.js";
import type { Codec, CodecContext, StreamReader } from "../protocol/codec.js";
import { endsTurn, plainReply, plainUsage } from "../protocol/decoding.js";

const PLACEHOLDER = /\{\{\s*(\w+)\s*\}\}/g;
const STRING_OR_PLACEHOLDER = new RegExp(`"(?:[^"\\\\]|\\\\.)*"|${PLACEHOLDER.source}`, "g");

const textOnly = {
  lacks: { tool_calling: false, vision: false },
  honours: [],
  needsModel: false,
  decode,
  usage: plainUsage,
  stream: { framing: "sse", mustBeDeclared: true, reader },
} satisfies Partial<Codec>;

export const simpleCompletion: Codec = {
  ...textOnly,
  encode(request, { streams }) {
    const prompt = promptOf(messagesOf(request));
    const { model, maxTokens } = request;
    return { body: { model, prompt, max_tokens: maxTokens, stream: streams || undefined } };
  },
};

export const custom: Codec = {
  ...textOnly,
  encode(request, { provider, streams, warn }) {
    const template = provider.requestTemplate ?? "";
    const used = new Set(Array.from(template.matchAll(PLACEHOLDER), (match) => match[1]));
    const all = messagesOf(request);
    const system = used.has("system") ? all.filter(({ role }) => role === "system") : [];
    const messages = all.filter((message) => !system.includes(message));
    if (request.maxTokens !== undefined && !used.has("max_tokens")) {
      warn(`the request_template of ${provider.name} has no {{max_tokens}}, so no cap is sent`);
    }
    const values = new Map<string, unknown>([
      ["model", request.model],
      ["prompt", promptOf(messages)],
      ["messages", messages.map(({ role, content }) => ({ role, content }))],
      ["system", system.map(({ content }) => content).join("\n\n")],
      ["max_tokens", request.maxTokens ?? null],
      ["stream", streams],
    ]);
    const body = fillTemplate(template, values);
    const json = parseJson(body);
    if (json === undefined) {
      throw new AIError("ProtocolError", `the request_template of ${provider.name} is not JSON`);
    }
    // Something has to tell the server that a stream is wanted.
    const isTold = used.has("stream") || provider.streaming?.endpoint !== undefined;
    return { body: streams && !isTold && isObject(json) ? { ...json, stream: true } : body };
  },
};

/**
 * Inside a JSON string a value is escaped text; elsewhere it is a JSON value. It is one pass, so a
 * prompt that holds `{{model}}` stays as it is.
 */
function fillTemplate(template: string, values: ReadonlyMap<string, unknown>): string {
  const escaped = (placeholder: string, name: string): string => {
    if (!values.has(name)) return placeholder;
    const value = values.get(name);
    return JSON.stringify(typeof value === "string" ? value : JSON.stringify(value)).slice(1, -1);
  };
  return template.replace(STRING_OR_PLACEHOLDER, (match, name: string | undefined) => {
    if (name === undefined) return match.replace(PLACEHOLDER, escaped);
    return JSON.stringify(values.get(name)) ?? match;
  });
}

function messagesOf(request: Request): readonly Message[] {
  if (request.messages.some(({ parts }) => parts?.some(isMedia))) {
    throw new AIError("CapabilityNotSupported", "this request shape carries only text");
  }
  return (request.json ? withJsonInstruction(request, request.json.schema) : request).messages;
}

/** A lone question goes as it is, after any system text. A dialogue goes as a transcript. */
function promptOf(messages: readonly Message[]): string {
  const isDialogue = messages.some(({ role }) => role === "assistant" || role === "tool");
  if (!isDialogue) return messages.map(({ content }) => content).join("\n\n");
  const turns = messages.map(({ role, content, toolCalls = [] }) => {
    const calls = toolCalls.map((call) => `\n${call.name}(${call.arguments})`);
    return `${role}: ${content}${calls.join("")}`;
  });
  return [...turns, "assistant:"].join("\n\n");
}

/** Looks where the common servers keep the text. `response_path` serves the others. */
function textIn(json: unknown): string | undefined {
  const body = asObject(Array.isArray(json) ? json[0] : json);
  const choice = asObject(asArray(body.choices)[0]);
  return [
    choice.text,
    asObject(choice.delta).content,
    asObject(choice.message).content,
    ...["content", "response", "text", "completion", "generated_text"].map((key) => body[key]),
  ].find((each) => typeof each === "string");
}

function decode(json: unknown): Reply | undefined {
  const text = textIn(json);
  return text === undefined ? undefined : plainReply(json, text);
}

/** Each event is read as a small reply. The stream is whole once one of them says why it ended. */
function reader({ provider }: CodecContext): StreamReader {
  let text = "";
  let ending: Reply | undefined;
  const hasDeclaredText = provider.streaming?.deltaPath !== undefined;
  return {
    read(event) {
      const reply = plainReply(event, hasDeclaredText ? "" : (textIn(event) ?? ""));
      if (endsTurn(event)) ending = reply;
      text += reply.text;
      return reply.text === "" ? [] : [{ type: "content", text: reply.text }];
    },
    end(sawSentinel) {
      if (!ending && !sawSentinel) return undefined;
      return { ...(ending ?? plainReply({}, "")), text };
    },
  };
}
