/** A script's request holds JSON as text, which can take twenty times the room once it is parsed. */
import { AIError } from "../../ai/index.js";
import { parsedWeight } from "../../data/json/weight.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import type { ScriptRequest } from "./from-script.js";

export function requestWeight(request: ScriptRequest): number {
  let bytes = parsedWeight(request.response_schema);
  forEachJsonText(request, (text) => (bytes += parsedWeight(text)));
  return bytes;
}

/** Throws an `AIError`. */
export function requireShallowJson(request: ScriptRequest): void {
  forEachJsonText(request, (text, what) => {
    if (text.length <= MAX_JSON_NESTING || depthOf(text) <= MAX_JSON_NESTING) return;
    const problem = `the JSON of ${what} passes the nesting limit of ${MAX_JSON_NESTING} levels`;
    throw new AIError("ProtocolError", problem);
  });
}

/** All but the response's schema, which has tighter limits of its own. */
function forEachJsonText(
  request: ScriptRequest,
  visit: (text: string, what: string) => void,
): void {
  // Parts keep JSON in several fields, at no great depth.
  const visitWithin = (data: unknown): void => {
    if (typeof data === "object" && data !== null) Object.values(data).forEach(visitWithin);
    else if (typeof data === "string" && /^\s*[[{]/.test(data)) visit(data, "a message's part");
  };
  visit(request.provider_options, "`provider_options`");
  visit(request.image ?? "", "the image's options");
  for (const text of request.server_tools) visit(text, "a server tool");
  for (const { parameters } of request.tools) visit(parameters, "a tool's schema");
  for (const { tool_calls, parts, media, images } of request.messages) {
    for (const call of tool_calls) visit(call.arguments, "a tool call's arguments");
    for (const part of parts) visitWithin(part);
    for (const part of media) visitWithin(part);
    for (const { state } of images) visitWithin(state);
  }
}

function depthOf(text: string): number {
  let deepest = 0;
  let isInString = false;
  for (let at = 0, depth = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += Number(character === "\\");
    else if (character === "[" || character === "{") deepest = Math.max(deepest, ++depth);
    else if (character === "]" || character === "}") depth--;
  }
  return deepest;
}
