import { isMedia, ROLES, type Message } from "../conversation.js";
import { AIError } from "../errors/ai-error.js";
import type { Request } from "../request.js";

/** Refuses a request that no provider could take, naming the place, before anything is spent. */
export function checkRequest({ messages, tools = [] }: Request): void {
  if (messages.length === 0)
    throw new AIError("ProtocolError", "a call needs at least one message");
  messages.forEach((message, index) => {
    const problem = problemIn(message);
    if (problem) throw new AIError("ProtocolError", `message ${index + 1} ${problem}`);
  });

  const names = new Set<string>();
  for (const { name } of tools) {
    if (name === "") throw new AIError("SchemaValidation", "a tool has no name");
    if (names.has(name)) throw new AIError("SchemaValidation", `two tools are named \`${name}\``);
    names.add(name);
  }
}

function problemIn({ role, toolCalls, toolCallId, parts = [] }: Message): string | undefined {
  if (!ROLES.includes(role)) {
    return `has the role ${JSON.stringify(role)}; the roles are ${ROLES.join(", ")}`;
  }
  if (role === "tool" && !toolCallId) return "is a tool's result, but has no `tool_call_id`";
  if (role !== "assistant" && toolCalls?.length)
    return "has tool calls, but is not the assistant's";
  if (role === "assistant") return undefined;
  for (const { type, url, base64, mimeType } of parts.filter(isMedia)) {
    if (Boolean(url) === Boolean(base64))
      return `has ${type} content that needs either \`url\` or \`base64\``;
    if (base64 && !mimeType) return `has ${type} content in base64 without a \`mime_type\``;
  }
  return undefined;
}
