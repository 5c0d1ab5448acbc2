/** A script's request holds JSON as text, which can take twenty times the room once it is parsed. */
import type { ScriptRequest } from "./from-script.js";

const CONTAINER_BYTES = 64;
const MEMBER_BYTES = 16;

/** About how many bytes the text would take beyond its own, if it were parsed. */
export function parsedWeight(text: string): number {
  const containers = occurrences(text, "{") + occurrences(text, "[");
  return CONTAINER_BYTES * containers + MEMBER_BYTES * occurrences(text, ",");
}

export function requestWeight(request: ScriptRequest): number {
  let bytes = parsedWeight(request.response_schema) + parsedWeight(request.provider_options);
  bytes += parsedWeight(request.image ?? "");
  for (const text of request.server_tools) bytes += parsedWeight(text);
  for (const { parameters } of request.tools) bytes += parsedWeight(parameters);
  for (const { tool_calls, parts, media, images } of request.messages) {
    for (const call of tool_calls) bytes += parsedWeight(call.arguments);
    for (const list of [parts, media, images]) bytes += weightWithin(list);
  }
  return bytes;
}

/** Parts keep JSON in several fields, at no great depth. */
function weightWithin(data: unknown): number {
  if (typeof data === "string") return /^\s*[[{]/.test(data) ? parsedWeight(data) : 0;
  if (typeof data !== "object" || data === null) return 0;
  return Object.values(data).reduce<number>((bytes, part) => bytes + weightWithin(part), 0);
}

function occurrences(text: string, character: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) count++;
  return count;
}
