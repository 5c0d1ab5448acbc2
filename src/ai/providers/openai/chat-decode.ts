import { asArray, asObject, asText, isObject, parseJson } from "../../../data/json/read.js";
import type { JsonObject } from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import { AIError } from "../../model/error.js";
import type { Reply } from "../../model/reply.js";
import type { Message, Part, ToolCall } from "../../model/request.js";
import type { CodecContext } from "../protocol/codec.js";
import { argumentText, finishReasonOf, replyText } from "../protocol/decoding.js";
import { mediaAt, nonEmpty } from "../protocol/encoding.js";

const FAILED_TURNS = ["error", "network_error", "insufficient_system_resource"];

export function decodeChat(json: unknown, context: CodecContext): Reply | undefined {
  const body = asObject(json);
  const choice = asObject(asArray(body.choices)[0]);
  const rawFinishReason = asText(choice.finish_reason);
  if (rawFinishReason !== undefined && FAILED_TURNS.includes(rawFinishReason)) {
    throw new AIError("Internal", `the model's turn failed (finish reason ${rawFinishReason})`);
  }
  if (!isObject(choice.message) && rawFinishReason !== "content_filter") return undefined;
  const message = asObject(choice.message);
  const content = message.content ?? "";
  if (typeof content !== "string" && !Array.isArray(content)) return undefined;
  if (!Array.isArray(message.tool_calls ?? [])) return undefined;

  const refusal = asText(message.refusal);
  const text = contentText(content) || (asText(asObject(message.audio).transcript) ?? "");
  return {
    text: text + (refusal ?? ""),
    toolCalls: toolCallsOf(message),
    parts: [
      ...reasoningParts(message, context),
      ...executedToolsOf(message),
      ...mediaOf(message),
      ...citationsOf(message, body),
    ],
    finishReason: refusal ? "content_filter" : finishReasonOf(rawFinishReason),
    rawFinishReason,
    model: asText(body.model),
    requestId: asText(body.id),
  };
}

function toolCallsOf(message: JsonObject): ToolCall[] {
  const calls = asArray(message.tool_calls).map(asObject);
  if (calls.length === 0 && asText(asObject(message.function_call).name)) {
    calls.push({ function: message.function_call });
  }
  return calls.map((call) => {
    const { name, arguments: given } = asObject(call.function);
    return { id: asText(call.id) ?? "", name: asText(name) ?? "", arguments: argumentText(given) };
  });
}

/** Groq's report of the tools that it ran. A stream gives each twice, the second time with output. */
function executedToolsOf(message: JsonObject): Part[] {
  if (!message.executed_tools) return [];
  const tools = asArray(message.executed_tools).map(asObject);
  const latest = new Map(tools.map((tool, position) => [tool.index ?? position, tool]));
  return [...latest.values()].flatMap((tool, position): Part[] => {
    const id = `executed_${position}`;
    const name = asText(tool.name) ?? asText(tool.type) ?? "";
    return [
      { type: "serverToolCall", id, name, arguments: argumentText(tool.arguments) || "{}" },
      { type: "serverToolResult", callId: id, output: argumentText(tool.output) },
    ];
  });
}

function mediaOf(message: JsonObject): Part[] {
  const images = [...asArray(message.images), ...asArray(message.content)].flatMap((block) => {
    const { image_url: image } = asObject(block);
    const url = asText(image) ?? asText(asObject(image).url);
    return url === undefined ? [] : [mediaAt("image", url)];
  });
  const audio = asText(asObject(message.audio).data);
  return audio === undefined ? images : [...images, { type: "audio", base64: audio }];
}

/** Perplexity lists its sources beside the choices. */
function citationsOf(message: JsonObject, body: JsonObject): Part[] {
  const sources = [
    asArray(message.annotations).map((annotation) => asObject(annotation).url_citation),
    asArray(body.search_results),
    asArray(body.citations).map((url) => ({ url })),
  ].find((list) => list.length > 0);
  return (sources ?? []).filter(isObject).map(({ url, title }: JsonObject) => ({
    type: "citation",
    url: asText(url),
    title: asText(title),
  }));
}

const STATE_VERSION = 1;
const TEXT_FIELDS = ["reasoning_content", "reasoning", "reasoning_text"] as const;

/** The text of a string, or of a list of blocks. */
export function contentText(content: unknown): string {
  if (typeof content === "string") return content;
  // Workers AI streams a token of digits as a number.
  if (typeof content === "number") return String(content);
  return asArray(content)
    .map(asObject)
    .filter((block) => block.type === "text" || block.type === "output_text")
    .map((block) => replyText(block.text))
    .join("");
}

/** The reasoning in a message or a delta, and the member that holds it. Servers may fill several. */
export function reasoningIn(message: JsonObject): { field: string; text: string } | undefined {
  for (const field of TEXT_FIELDS) {
    const text = asText(message[field]);
    if (text !== undefined) return { field, text };
  }
  const { content, reasoning_details: details } = message;
  if (!Array.isArray(content) && !Array.isArray(details)) return undefined;
  const thought = asArray(content)
    .map((block) => contentText(asObject(block).thinking))
    .join("");
  if (thought !== "") return { field: "content", text: thought };
  const text = asArray(details)
    .map(asObject)
    .map((each) => asText(each.text ?? each.summary))
    .join("");
  return text === "" ? undefined : { field: "reasoning_details", text };
}

/** The state says where the text came from, and holds whatever else must come back. */
function reasoningParts(message: JsonObject, context: CodecContext): Part[] {
  const { provider, model, quirks } = context;
  const reasoning = reasoningIn(message);
  const extras = asArray(message.tool_calls).map((call) => asObject(call).extra_content);
  if (!reasoning && extras.length === 0 && !message.reasoning_details) return [];
  const { reasoning_field: wanted = "auto" } = quirks;
  const goesBack = wanted !== "auto" || extras.length > 0 || reasoning?.field === "content";
  const kept = {
    field: goesBack ? reasoning?.field : undefined,
    reasoning_details: nonEmpty(asArray(message.reasoning_details)),
    extra_content: extras.some(isObject) ? extras : undefined,
  };
  if (!Object.values(kept).some(Boolean)) {
    return reasoning ? [{ type: "reasoning", text: reasoning.text }] : [];
  }
  const data = writeJson({ version: STATE_VERSION, ...kept });
  const state = { provider: provider.name, model, data };
  return [
    reasoning ? { type: "reasoning", text: reasoning.text, state } : { type: "opaque", state },
  ];
}

interface ReturnedReasoning {
  /** To add to the assistant's message. */
  readonly members: JsonObject;
  /** Mistral's form: a block ahead of the text. */
  readonly block?: JsonObject;
  /** Gemini's signatures, by the position of the call. */
  readonly callExtras: readonly unknown[];
}

export function returnedReasoning(
  { parts = [], toolCalls = [] }: Message,
  { quirks: { reasoning_field: wanted = "auto" } }: CodecContext,
): ReturnedReasoning {
  const part = parts.find((each) => each.state);
  const stored = asObject(part?.state && parseJson(part.state.data));
  const state = stored.version === STATE_VERSION ? stored : {};
  const text = part?.type === "reasoning" ? part.text : "";
  const callExtras = asArray(state.extra_content);
  if (wanted === "none") return { members: {}, callExtras };

  // Servers that want their reasoning back want it during a tool loop; some refuse it otherwise.
  // Where there are details, they carry the text.
  const isWanted = toolCalls.length > 0 && state.reasoning_details === undefined;
  const source = isWanted ? TEXT_FIELDS.find((each) => each === state.field) : undefined;
  const field = wanted === "auto" ? source : wanted;
  const details = nonEmpty(asArray(state.reasoning_details).filter(isAcceptedBack));
  const isBlock = wanted === "auto" && state.field === "content";
  return {
    members: { ...(field && { [field]: text }), reasoning_details: details },
    block: isBlock ? { type: "thinking", thinking: [{ type: "text", text }] } : undefined,
    callExtras,
  };
}

/** Claude and Gemini refuse their own reasoning text without its signature. */
function isAcceptedBack(detail: unknown): boolean {
  const { type, format, signature } = asObject(detail);
  const needsSignature = type === "reasoning.text" && /claude|gemini/.test(asText(format) ?? "");
  return !needsSignature || asText(signature) !== undefined;
}
