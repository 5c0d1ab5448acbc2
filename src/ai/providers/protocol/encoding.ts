/** What several protocols do alike when they write a request. */
import { isObject, parseJson, type JsonObject } from "../../../data/json/read.js";
import type { Warn } from "../../../support/host-callbacks.js";
import { AIError } from "../../model/error.js";
import { isMedia } from "../../model/request.js";
import type { Media, Message, Part, Request, Tool, ToolCall } from "../../model/request.js";
import type { CodecContext } from "./codec.js";

/** Lays raw options over a body. The `merged` members are tables that the body writes to as well. */
export function withOptions(
  body: JsonObject,
  options: JsonObject | undefined,
  merged: readonly string[] = [],
): JsonObject {
  if (!options) return body;
  const tables = merged.flatMap((key): [string, JsonObject][] => {
    const [own, given] = [body[key], options[key]];
    return isObject(own) && isObject(given) ? [[key, { ...own, ...given }]] : [];
  });
  return { ...body, ...options, ...Object.fromEntries(tables) };
}

export function urlOf({ url, base64, mimeType = "" }: Media): string {
  return url || `data:${mimeType};base64,${base64}`;
}

/** Media at a URL. That of a `data:` URL is unpacked. */
export function mediaAt(type: Media["type"], url: string): Media {
  const inline = /^data:([^;,]*)(?:;[^;,]*)*?;base64,/.exec(url);
  return inline
    ? { type, mimeType: inline[1], base64: url.slice(inline[0].length) }
    : { type, url };
}

/** The same media, with its bytes in `base64` if they were in a `data:` URL. */
export function inlined(media: Media): Media {
  return media.url
    ? { name: media.name, mimeType: media.mimeType, ...mediaAt(media.type, media.url) }
    : media;
}

export function nonEmpty<Item>(items: readonly Item[] | undefined): readonly Item[] | undefined {
  return items?.length ? items : undefined;
}

export function unlessAllUnset(settings: JsonObject): JsonObject | undefined {
  return Object.values(settings).some((value) => value !== undefined) ? settings : undefined;
}

/** Where a protocol has no way to allow a subset, it is offered by leaving the others out. */
export function offeredTools({ tools = [], toolChoice }: Request): readonly Tool[] {
  if (typeof toolChoice !== "object" || !("among" in toolChoice)) return tools;
  return tools.filter(({ name }) => toolChoice.among.includes(name));
}

/** For a protocol that takes a call's arguments as an object. */
export function parsedArguments({ name, arguments: text }: ToolCall): JsonObject {
  const value = parseJson(text.trim() || "{}");
  if (isObject(value)) return value;
  const message = `the history has a call to \`${name}\` whose arguments are not a JSON object`;
  throw new AIError("ProtocolError", message);
}

/** For a protocol that takes media from anyone but the assistant, and no other part from them. */
export function warnOfLostParts({ role, parts = [] }: Message, shape: string, warn: Warn): void {
  for (const part of parts) {
    // An assistant's other parts tell how it came to its text, which is sent.
    const isLost = role === "assistant" ? isMedia(part) : !isMedia(part);
    if (isLost) warn(`${shape} cannot send ${part.type} parts in ${role} messages`);
  }
}

/** The media of a user's or a tool's message. Warns of parts that only an assistant's may have. */
export function sendableMedia({ role, parts = [] }: Message, shape: string, warn: Warn): Media[] {
  if (role === "assistant") return [];
  const isSendable = (part: Part): part is Part & Media => role !== "system" && isMedia(part);
  for (const part of parts) {
    if (!isSendable(part)) warn(`${shape} cannot send ${part.type} parts in ${role} messages`);
  }
  return parts.filter(isSendable).map(inlined);
}

/** Each effort, from the least, as tokens for a model that is given a budget. */
export const THINKING_BUDGETS = {
  none: 0,
  minimal: 1024,
  low: 2048,
  medium: 8192,
  high: 16384,
  xhigh: 24576,
  max: 24576,
} as const;

type ReasoningEffort = keyof typeof THINKING_BUDGETS;
const EFFORTS = Object.keys(THINKING_BUDGETS) as ReasoningEffort[];

/** The effort to ask for: the wanted one, or with a warning the nearest that the model takes. */
export function effortFor(
  wanted: string | undefined,
  { model, quirks, warn }: CodecContext,
): ReasoningEffort | undefined {
  if (wanted === undefined) return undefined;
  const rank = EFFORTS.findIndex((effort) => effort === wanted);
  if (rank < 0) {
    const message = `${JSON.stringify(wanted)} is no reasoning effort; use ${EFFORTS.join(", ")}`;
    throw new AIError("ProtocolError", message);
  }
  if (quirks.thinking === "none") {
    if (wanted !== "none") warn(`${model} takes no reasoning effort, so \`${wanted}\` is left out`);
    return undefined;
  }
  if (wanted === "none" && !quirks.always_thinks) return "none";
  const distance = (effort: ReasoningEffort): number => Math.abs(EFFORTS.indexOf(effort) - rank);
  const taken = EFFORTS.filter(
    (each) => each !== "none" && (quirks.efforts?.includes(each) ?? true),
  );
  const [nearest] = taken.sort((a, b) => distance(a) - distance(b));
  if (nearest !== wanted) {
    warn(
      `${model} lacks the reasoning effort \`${wanted}\`, and gets \`${nearest ?? "its default"}\``,
    );
  }
  return nearest;
}
