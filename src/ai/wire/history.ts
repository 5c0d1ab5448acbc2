import type { Message, ToolCall } from "../conversation.js";
import type { Request } from "../request.js";

const PORTABLE_NAME = /^[\w-]{1,64}$/;

/**
 * Models invent tools such as `multi_tool_use.parallel`, and providers then refuse the history for
 * the name, so that the model never hears of its mistake. A tool that is on offer keeps its name.
 */
export function withValidCallNames({ messages, tools = [] }: Request): readonly Message[] {
  const isInvalid = ({ name }: ToolCall): boolean =>
    !PORTABLE_NAME.test(name) && !tools.some((tool) => tool.name === name);
  const needsChange = ({ toolCalls }: Message): boolean => toolCalls?.some(isInvalid) ?? false;
  if (!messages.some(needsChange)) return messages;
  const renamed = (call: ToolCall): ToolCall =>
    isInvalid(call)
      ? { ...call, name: call.name.replace(/[^\w-]/gu, "_").slice(0, 64) || "_" }
      : call;
  return messages.map((message) =>
    needsChange(message) ? { ...message, toolCalls: message.toolCalls?.map(renamed) } : message,
  );
}

/**
 * Moves each tool result up to the turn that called for it, where every protocol wants it, and into
 * the order of the calls, since some servers pair the two by nothing else.
 */
export function withResultsAfterCalls(messages: readonly Message[]): readonly Message[] {
  if (!messages.some(({ role }) => role === "tool")) return messages;
  const places: Message[][] = [];
  const placeOfResults = new Map<string | undefined, Message[]>();
  for (const message of messages) {
    const place = message.role === "tool" ? placeOfResults.get(message.toolCallId) : undefined;
    if (place) {
      place.push(message);
      continue;
    }
    places.push([message]);
    for (const { id } of message.toolCalls ?? []) {
      const results: Message[] = [];
      places.push(results);
      placeOfResults.set(id, results);
    }
  }
  return places.flat();
}
