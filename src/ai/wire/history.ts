import type { Message } from "../conversation.js";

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
