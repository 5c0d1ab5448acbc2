import { isObject, readJson } from "../../data/json/read.js";
import type { Pausable, Work } from "../../support/work.js";
import type { ToolCall } from "../conversation.js";
import { AIError } from "../errors/ai-error.js";
import type { Reply } from "../reply.js";
import type { Request } from "../request.js";
import { requireItemCount } from "../wire/reply-size.js";

/**
 * Makes any provider's reply regular: each call has a name, an id of its own and an object for
 * arguments, and the finish reason is `tool_calls` exactly when a whole reply has calls.
 */
export function* completeReply(
  reply: Reply,
  request: Request,
  warn: (message: string) => void,
  work: Work,
): Pausable<Reply> {
  requireItemCount(reply.toolCalls.length + reply.parts.length);
  const whole = isWhole(reply);
  const toolCalls: ToolCall[] = [];
  const ids = new Set<string>();
  for (const [index, call] of reply.toolCalls.entries()) {
    yield;
    const mayBeCut = !whole && index === reply.toolCalls.length - 1;
    const text = yield* argumentsOf(call, mayBeCut, work);
    if (text === undefined || call.name === "") {
      if (whole) throw malformed(call);
      warn(`the reply ended inside a call to \`${call.name}\`, which is left out`);
      continue;
    }
    const id = call.id && !ids.has(call.id) ? call.id : `call_${request.messages.length}_${index}`;
    ids.add(id);
    toolCalls.push({ id, name: call.name, arguments: text });
  }

  if (reply.finishReason === "error" && reply.rawFinishReason) {
    warn(`the reply ended for an unknown reason, ${JSON.stringify(reply.rawFinishReason)}`);
  }
  if (!whole) return { ...reply, toolCalls };
  return { ...reply, toolCalls, finishReason: toolCalls.length > 0 ? "tool_calls" : "stop" };
}

export function isWhole({ finishReason }: Reply): boolean {
  return finishReason === "stop" || finishReason === "tool_calls";
}

/** A tool without parameters may get no text, or `null`. */
function* argumentsOf(call: ToolCall, mayBeCut: boolean, work: Work): Pausable<string | undefined> {
  const text = call.arguments.trim();
  if (text === "null" || (text === "" && !mayBeCut)) return "{}";
  const parsing = work.part();
  const isWellFormed = isObject(yield* readJson(text, parsing));
  parsing.end();
  return isWellFormed ? call.arguments : undefined;
}

function malformed(call: ToolCall): AIError {
  const message = call.name
    ? `the model called \`${call.name}\` with arguments that are not a JSON object`
    : "the model called a tool without naming it";
  return new AIError("Internal", message, { raw: call.arguments });
}
