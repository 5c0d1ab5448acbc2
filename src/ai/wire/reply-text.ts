import { AIError } from "../errors/ai-error.js";

/** A member that holds the model's words. Taking one of another type as absent would lose them. */
export function replyText(value: unknown): string {
  if (value === undefined || value === null) return "";
  if (typeof value === "string") return value;
  throw new AIError("ProtocolError", "the reply has something other than a string as its text");
}
