import { AIError, messageOf } from "../errors/ai-error.js";
import type { Reply } from "../reply.js";
import type { JsonSchema, Request } from "../request.js";
import { parseJson } from "./read.js";
import type { Validator } from "./schema.js";

const FENCE = "```";

/** The JSON text of a reply, without fence or padding. Throws `SchemaValidation` if it won't do. */
export function jsonAnswer(reply: Reply, provider: string, validate?: Validator): string {
  const refuse = (message: string): AIError =>
    new AIError("SchemaValidation", message, { provider, raw: reply.text });
  if (reply.finishReason === "length") {
    throw refuse("the reply reached the output limit before its JSON ended; raise max tokens");
  }
  if (reply.finishReason === "content_filter") {
    throw refuse("the model refused, or its reply was filtered, so there is no JSON");
  }

  let text = reply.text.trim();
  let value = parseJson(text);
  if (value === undefined) {
    text = unfence(text);
    try {
      value = JSON.parse(text);
    } catch (error) {
      throw refuse(`the reply is not JSON: ${messageOf(error)}`);
    }
  }
  const problem = validate?.(value);
  if (problem !== undefined) throw refuse(`the reply doesn't fit the schema: ${problem}`);
  return text;
}

/** From the first fence to the last, so that two blocks are never taken for one answer. */
function unfence(text: string): string {
  const start = text.indexOf(FENCE) + FENCE.length;
  const end = text.lastIndexOf(FENCE);
  if (end < start) return text;
  return text
    .slice(start, end)
    .replace(/^\s*json[5c]?/i, "")
    .trim();
}

/** Asks for JSON in words, for a target that has no structured mode. */
export function withJsonInstruction(request: Request, schema?: JsonSchema): Request {
  const content =
    schema === undefined
      ? "Reply with JSON and nothing else."
      : `Reply with JSON that fits this JSON Schema, and nothing else:\n${JSON.stringify(schema)}`;
  const [first, ...rest] = request.messages;
  // Some chat templates take only one system message.
  const messages: Request["messages"] =
    first?.role === "system"
      ? [{ ...first, content: `${first.content}\n\n${content}` }, ...rest]
      : [{ role: "system", content }, ...request.messages];
  return { ...request, messages };
}
