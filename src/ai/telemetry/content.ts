/** Prompts and replies in the conventions' message format, for a host that has asked for them. */
import type { Attributes } from "@opentelemetry/api";
import { isObject, parseJson } from "../../data/json/read.js";
import { writeJson } from "../../data/json/write.js";
import { messageHider, type Hide } from "../../data/secrets/hider.js";
import { isDistinct, secretVariables } from "../../data/secrets/rule.js";
import { readVariable, type Environment } from "../config.js";
import { isMedia, type Message, type Part } from "../conversation.js";
import type { Registry } from "../registry.js";
import type { Reply } from "../reply.js";
import type { Request } from "../request.js";
import { defined } from "./attributes.js";

/** Hides what looks like a key, the secret variables, and every variable that a provider reads. */
export function secretHider(registry: Registry, env: Environment): Hide {
  const values = registry.backends
    .flatMap((backend) => backend.describe().variables)
    .flatMap(({ name }) => readVariable(env, name) ?? []);
  return messageHider([...values, ...[...secretVariables(env).values()].filter(isDistinct)]);
}

export function inputAttributes({ messages, tools, stop }: Request, hide: Hide): Attributes {
  const definitions = tools?.map((tool) => ({ type: "function", ...tool }));
  const history = messages.map((message) => ({ role: message.role, parts: partsOf(message) }));
  return defined({
    "gen_ai.input.messages": serialize(history, hide),
    "gen_ai.tool.definitions": definitions?.length ? serialize(definitions, hide) : undefined,
    "gen_ai.request.stop_sequences": stop?.map(hide),
  });
}

export function outputAttributes(reply: Reply, hide: Hide): Attributes {
  const { text: content, toolCalls, parts, finishReason } = reply;
  const message = {
    role: "assistant",
    parts: partsOf({ role: "assistant", content, toolCalls, parts }),
    finish_reason: finishReason === "tool_calls" ? "tool_call" : finishReason,
  };
  return { "gen_ai.output.messages": serialize([message], hide) };
}

function partsOf({ role, content, toolCalls = [], toolCallId, parts = [] }: Message): object[] {
  if (role === "tool") return [{ type: "tool_call_response", id: toolCallId, response: content }];
  return [
    ...parts.flatMap(describePart),
    ...(content ? [{ type: "text", content }] : []),
    ...toolCalls.map(({ id, name, arguments: text }) => ({
      type: "tool_call",
      id,
      name,
      arguments: parseJson(text) ?? text,
    })),
  ];
}

/** Media is named and not copied: it is large, and a signed URL is a secret. State is left out. */
function describePart(part: Part): object[] {
  if (isMedia(part)) return [{ type: "media", modality: part.type, mime_type: part.mimeType }];
  if (part.type === "opaque") return [];
  if (part.type === "reasoning")
    return part.text ? [{ type: "reasoning", content: part.text }] : [];
  return [{ ...part, state: undefined }];
}

function serialize(value: unknown, hide: Hide): string {
  // Keys are data too, in a tool's arguments.
  return writeJson(value, (_key, member) => {
    if (typeof member === "string") return hide(member);
    if (!isObject(member)) return member;
    return Object.fromEntries(Object.entries(member).map(([key, each]) => [hide(key), each]));
  });
}
