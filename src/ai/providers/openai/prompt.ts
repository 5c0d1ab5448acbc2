/** What Chat Completions and Responses share in a request: the JSON format, and cache marks. */
import { isObject, type JsonObject } from "../../../data/json/read.js";
import type { Warn } from "../../../support/host-callbacks.js";
import type { CacheTtl } from "../../model/options.js";
import type { Media, Message, Request } from "../../model/request.js";
import { withJsonInstruction } from "../../schema/answer.js";
import type { CodecContext } from "../protocol/codec.js";
import { inlined } from "../protocol/encoding.js";

interface JsonFormat {
  /** With an instruction added, if the format alone won't do. */
  readonly request: Request;
  readonly type?: "json_schema" | "json_object";
  /** The members that describe a `json_schema`. */
  readonly details?: JsonObject;
}

export function jsonFormatOf(
  request: Request,
  { quirks, isSchemaStrict }: CodecContext,
): JsonFormat {
  if (!request.json) return { request };
  const { schema } = request.json;
  if (isObject(schema)) {
    const details = { name: "response", schema, strict: isSchemaStrict === true };
    return { request, type: "json_schema", details };
  }
  // `json_object` is refused unless a message speaks of JSON.
  const speaksOfJson = request.messages.some(({ content }) => /json/i.test(content));
  if (quirks.json_object === false) return { request: withJsonInstruction(request) };
  return { request: speaksOfJson ? request : withJsonInstruction(request), type: "json_object" };
}

type Place = Message | "tools";

/** The members to add to a message's last block, or to the last tool. */
export type CacheMarks = ReadonlyMap<Place, JsonObject>;

const MAX_MARKS = 4;

export function cacheMarksOf(request: Request, context: CodecContext): CacheMarks {
  const { provider, model, quirks, warn } = context;
  const { cache_marks: style = "none" } = quirks;
  const isWanted = request.cache?.length || request.messages.some(({ cacheTtl }) => cacheTtl);
  if (!isWanted) return new Map();
  if (style === "none") {
    warn(
      `${provider.name} cannot honour \`cache\` for ${model}, and caches only what it chooses to`,
    );
    return new Map();
  }
  let places = placesOf(request, warn);
  if (style === "prompt_cache_breakpoint" && places[0]?.[0] === "tools") {
    warn(`${provider.name} cannot mark tools for caching; a later mark covers them`);
    places = places.slice(1);
  }
  if (places.length > MAX_MARKS) {
    warn(`${provider.name} takes ${MAX_MARKS} cache marks, so only the last ${MAX_MARKS} are sent`);
    places = places.slice(-MAX_MARKS);
  }

  // A prefix cannot expire before a longer one that contains it.
  const lastLong = places.findLastIndex(([, ttl]) => ttl === "1h");
  if (style === "cache_control" && places.some(([, ttl], at) => at < lastLong && ttl !== "1h")) {
    warn("a cache mark lasts an hour, because a later one does");
  }
  if (style === "prompt_cache_breakpoint" && lastLong >= 0) {
    warn(`${provider.name} has no cache lifetime of 1h, so its own default applies`);
  }
  const markOf = (ttl: CacheTtl): JsonObject =>
    style === "cache_control"
      ? { cache_control: { type: "ephemeral", ttl: ttl === "ephemeral" ? undefined : ttl } }
      : { prompt_cache_breakpoint: { mode: "explicit" } };
  return new Map(
    places.map(([place, ttl], index) => [place, markOf(index < lastLong ? "1h" : ttl)]),
  );
}

/** In the order of the prompt. */
function placesOf({ messages, tools, cache = [] }: Request, warn: Warn): [Place, CacheTtl][] {
  const lastOf = (...roles: string[]): Message | undefined =>
    messages.findLast(({ role, content }) => roles.includes(role) && content !== "");
  const targets = {
    tools: () => [tools?.length ? ("tools" as const) : undefined],
    system: () => [lastOf("system")],
    last_user: () => [lastOf("user", "tool")],
    auto: () => [lastOf("system"), lastOf("user", "tool")],
  };
  const ttls = new Map<Place | undefined, CacheTtl>();
  for (const { position, ttl } of cache) {
    for (const place of targets[position]()) {
      if (position !== "auto" && !place)
        warn(`the cache breakpoint \`${position}\` has nothing to mark in this request`);
      if (position !== "auto" || !ttls.has(place)) ttls.set(place, ttl);
    }
  }
  return (["tools", ...messages] as const).flatMap((place): [Place, CacheTtl][] => {
    const ttl = (place === "tools" ? undefined : place.cacheTtl) ?? ttls.get(place);
    return ttl ? [[place, ttl]] : [];
  });
}

export function withMark(blocks: readonly JsonObject[], mark?: JsonObject): readonly JsonObject[] {
  if (!mark || blocks.length === 0) return blocks;
  // OpenRouter takes `cache_control` on text, but not on media.
  const at = mark.cache_control ? blocks.findLastIndex(({ type }) => type === "text") : -1;
  return blocks.with(at, { ...blocks.at(at), ...mark });
}

/** OpenAI wants a name, and goes by its extension. */
export function fileName(media: Media): string {
  return media.name || (inlined(media).mimeType === "application/pdf" ? "file.pdf" : "file");
}
