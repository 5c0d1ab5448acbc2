import { createHash } from "node:crypto";
import type { Message } from "../conversation.js";
import type { Quirks } from "../quirks/keys.js";

type IdStyle = NonNullable<Quirks["id_style"]>;

const VALID_IDS: Record<IdStyle, RegExp> = {
  any: /./s,
  openai: /^[\w.:-]{1,40}$/,
  anthropic: /^[\w-]{1,64}$/,
  mistral: /^[a-zA-Z0-9]{9}$/,
};

/**
 * Replaces each tool-call id that the target would refuse or that an earlier call has, in the call
 * and its result alike. A new id depends only on the messages before it, so the start of a growing
 * conversation stays the same, and stays cached.
 */
export function withValidCallIds(
  messages: readonly Message[],
  style: IdStyle = "any",
): readonly Message[] {
  if (!messages.some(({ toolCalls }) => toolCalls?.length)) return messages;
  const taken = new Set<string>();
  const attempts = new Map<string, number>();
  const claim = (original: string): string => {
    let id = original;
    while (!VALID_IDS[style].test(id) || taken.has(id)) {
      const attempt = attempts.get(original) ?? 0;
      attempts.set(original, attempt + 1);
      const digest = createHash("sha256").update(`${attempt}:${original}`).digest("hex");
      id = style === "mistral" ? digest.slice(0, 9) : `call_${digest.slice(0, 24)}`;
    }
    taken.add(id);
    return id;
  };

  // By original id. Calls of one turn that share an id are answered in order.
  const unanswered = new Map<string, string[]>();
  return messages.map((message) => {
    const { toolCalls, toolCallId } = message;
    if (message.role === "tool" && toolCallId !== undefined) {
      const ids = unanswered.get(toolCallId) ?? [toolCallId];
      return { ...message, toolCallId: ids.length > 1 ? ids.shift() : ids[0] };
    }
    if (!toolCalls?.length) return message;
    for (const { id } of toolCalls) unanswered.set(id, []);
    const renamed = toolCalls.map((call) => {
      const id = claim(call.id);
      unanswered.get(call.id)!.push(id);
      return { ...call, id };
    });
    return { ...message, toolCalls: renamed };
  });
}
