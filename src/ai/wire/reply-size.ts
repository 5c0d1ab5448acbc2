/**
 * A codec works without a pause, and makes much of each entry in its protocol's lists, though an entry
 * can be two bytes on the wire. So those are counted first. Other lists, such as a tool's arguments
 * or a vector, are only passed on, and may be as long as memory allows.
 */
import { isObject } from "../../data/json/read.js";
import { MAX_REPLY_ITEMS } from "../../support/limits.js";
import { AIError } from "../errors/ai-error.js";

/** The members, in any protocol, that are such lists or lead to them. */
const STRUCTURE = `choices candidates output data embeddings message delta response item
  content content_block parts thinking summary tools tool_calls executed_tools images
  reasoning_details functionCall partialArgs annotations citations search_results citationMetadata
  citationSources groundingMetadata groundingChunks urlContextMetadata urlMetadata
  usage iterations`.split(/\s+/);

/** Throws an `AIError`. */
export function requireFewItems(json: unknown): void {
  const pending = [json];
  let items = 0;
  while (pending.length > 0) {
    const part = pending.pop();
    if (Array.isArray(part)) {
      requireItemCount((items += part.length));
      for (const item of part) if (isObject(item)) pending.push(item);
    } else if (isObject(part)) {
      // Each step of the path in a streamed call may make an object.
      const steps = typeof part.jsonPath === "string" ? part.jsonPath.length / 2 : 0;
      requireItemCount((items += steps));
      for (const key of STRUCTURE) if (part[key]) pending.push(part[key]);
    }
  }
}

export function requireItemCount(items: number): void {
  if (items <= MAX_REPLY_ITEMS) return;
  throw new AIError("ProtocolError", `the reply has more than ${MAX_REPLY_ITEMS} parts`);
}
