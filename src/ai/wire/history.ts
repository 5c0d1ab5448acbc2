import type { Message } from "../conversation.js";

/** Moves each tool result up to the turn that called for it, where every protocol wants it. */
export function withResultsAfterCalls(messages: readonly Message[]): Message[] {
  const groups: Message[][] = [];
  const groupOfCall = new Map<string | undefined, Message[]>();
  for (const message of messages) {
    const caller = message.role === "tool" ? groupOfCall.get(message.toolCallId) : undefined;
    if (caller) {
      caller.push(message);
      continue;
    }
    const group = [message];
    groups.push(group);
    for (const { id } of message.toolCalls ?? []) groupOfCall.set(id, group);
  }
  return groups.flat();
}
