import {
  asArray,
  asObject,
  asText,
  isObject,
  parseJson,
  type JsonObject,
} from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import type { Message, Part } from "../../conversation.js";
import type { CodecContext } from "../codec.js";
import { replyText } from "../reply-text.js";
import { nonEmpty } from "../request-body.js";

const STATE_VERSION = 1;
const TEXT_FIELDS = ["reasoning_content", "reasoning", "reasoning_text"] as const;

/** The text of a string, or of a list of blocks. */
export function textOf(content: unknown): string {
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
    .map((block) => textOf(asObject(block).thinking))
    .join("");
  if (thought !== "") return { field: "content", text: thought };
  const text = asArray(details)
    .map(asObject)
    .map((each) => asText(each.text ?? each.summary))
    .join("");
  return text === "" ? undefined : { field: "reasoning_details", text };
}

/** The state says where the text came from, and holds whatever else must come back. */
export function reasoningParts(message: JsonObject, context: CodecContext): Part[] {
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

export interface ReturnedReasoning {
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

/** Adds a stream's `reasoning_details` to the list, joining neighbouring fragments of one text. */
export function addDetails(details: Record<string, unknown>[], fragments: unknown): void {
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
