import { isObject, parseJson } from "../../data/json/read.js";
import type { ToolCall } from "../conversation.js";
import { AIError } from "../errors/ai-error.js";
import type { Reply } from "../reply.js";
import type { Request } from "../request.js";

/**
 * Makes any provider's reply regular: each call has a name, an id of its own and an object for
 * arguments, and the finish reason is `tool_calls` exactly when a whole reply has calls.
 */
export function completeReply(
  reply: Reply,
  request: Request,
  warn: (message: string) => void,
): Reply {
  const whole = isWhole(reply);
  const toolCalls: ToolCall[] = [];
  const ids = new Set<string>();
  reply.toolCalls.forEach((call, index) => {
    const mayBeCut = !whole && index === reply.toolCalls.length - 1;
    const text = argumentsOf(call, mayBeCut);
    if (text === undefined || call.name === "") {
      if (whole) throw malformed(call);
      warn(`the reply ended inside a call to \`${call.name}\`, which is left out`);
      return;
    }
    const id = call.id && !ids.has(call.id) ? call.id : `call_${request.messages.length}_${index}`;
    ids.add(id);
    toolCalls.push({ id, name: call.name, arguments: text });
  });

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
function argumentsOf(call: ToolCall, mayBeCut: boolean): string | undefined {
  const text = call.arguments.trim();
  if (text === "null" || (text === "" && !mayBeCut)) return "{}";
  return isObject(parseJson(text)) ? call.arguments : undefined;
}

function malformed(call: ToolCall): AIError {
  const message = call.name
    ? `the model called \`${call.name}\` with arguments that are not a JSON object`
    : "the model called a tool without naming it";
  return new AIError("Internal", message, { raw: call.arguments });
}
