import { isMedia, type Message } from "../conversation.js";
import { AIError } from "../errors/ai-error.js";
import { withJsonInstruction } from "../json/answer.js";
import { asArray, asCount, asObject, asText, parseJson } from "../json/read.js";
import { NO_TOKENS, type Reply, type TokenUsage } from "../reply.js";
import type { Request } from "../request.js";
import type { Codec } from "./codec.js";
import { finishReasonOf } from "./finish-reason.js";
import { usageOf } from "./openai-chat/decode.js";

const PLACEHOLDER = /\{\{\s*(\w+)\s*\}\}/g;
const STRING_OR_PLACEHOLDER = new RegExp(`"(?:[^"\\\\]|\\\\.)*"|${PLACEHOLDER.source}`, "g");

const textOnly = {
  lacks: { tool_calling: false, vision: false },
  honours: [],
  needsModel: false,
  decode,
} satisfies Partial<Codec>;

export const simpleCompletion: Codec = {
  ...textOnly,
  encode(request) {
    const prompt = promptOf(messagesOf(request));
    return { body: { model: request.model, prompt, max_tokens: request.maxTokens } };
  },
};

export const custom: Codec = {
  ...textOnly,
  encode(request, { provider, warn }) {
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
    ]);
    const body = fillTemplate(template, values);
    if (parseJson(body) === undefined) {
      throw new AIError("ProtocolError", `the request_template of ${provider.name} is not JSON`);
    }
    return { body };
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
function decode(json: unknown): Reply | undefined {
  const body = asObject(Array.isArray(json) ? json[0] : json);
  const choice = asObject(asArray(body.choices)[0]);
  const text = [
    choice.text,
    asObject(choice.message).content,
    ...["content", "response", "text", "completion", "generated_text"].map((key) => body[key]),
  ].find((each) => typeof each === "string");
  return text === undefined ? undefined : plainReply(json, text);
}

/** A reply of text alone, with what the body tells of its end and its size. */
export function plainReply(json: unknown, text: string): Reply {
  const body = asObject(json);
  const choice = asObject(asArray(body.choices)[0]);
  const rawFinishReason = asText(
    choice.finish_reason ?? body.finish_reason ?? body.done_reason ?? body.stop_reason,
  );
  const wasCut = body.stop_type === "limit" || body.stopped_limit === true;
  return {
    text,
    toolCalls: [],
    parts: [],
    finishReason: wasCut ? "length" : finishReasonOf(rawFinishReason),
    rawFinishReason,
    usage: usageOf(body.usage) ?? otherUsage(json),
    model: asText(body.model),
  };
}

function otherUsage(json: unknown): TokenUsage | undefined {
  const body = asObject(json);
  const usage = asObject(body.usage);
  const input = asCount(usage.input_tokens ?? body.tokens_evaluated ?? body.prompt_eval_count);
  const output = asCount(usage.output_tokens ?? body.tokens_predicted ?? body.eval_count);
  if (input === undefined && output === undefined) return undefined;
  return { ...NO_TOKENS, inputTokens: input ?? 0, outputTokens: output ?? 0 };
}
