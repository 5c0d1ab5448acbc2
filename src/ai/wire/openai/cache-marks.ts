import type { JsonObject } from "../../json/read.js";
import type { CacheTtl, Request, RequestMessage } from "../../request.js";
import type { CodecContext } from "../codec.js";

type Place = RequestMessage | "tools";

/** The members to add to a message's last block, or to the last tool. */
export type CacheMarks = ReadonlyMap<Place, JsonObject>;

const MAX_MARKS = 4;

export function cacheMarksOf(request: Request, context: CodecContext): CacheMarks {
  const { provider, model, quirks, warn } = context;
  const { cache_marks: style = "none" } = quirks;
  let places = placesOf(request);
  if (places.length === 0 && !request.cache?.length) return new Map();
  if (style === "none") {
    warn(
      `${provider.name} cannot honour \`cache\` for ${model}, and caches only what it chooses to`,
    );
    return new Map();
  }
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
function placesOf({ messages, tools, cache = [] }: Request): [Place, CacheTtl][] {
  const lastOf = (...roles: string[]): RequestMessage | undefined =>
    messages.findLast(({ role, content }) => roles.includes(role) && content !== "");
  const targets = {
    tools: () => [tools?.length ? ("tools" as const) : undefined],
    system: () => [lastOf("system")],
    last_user: () => [lastOf("user")],
    auto: () => [lastOf("system"), lastOf("user", "tool")],
  };
  const ttls = new Map<Place | undefined, CacheTtl>();
  for (const { position, ttl } of cache) {
    for (const place of targets[position]()) {
      if (position !== "auto" || !ttls.has(place)) ttls.set(place, ttl);
    }
  }
  return (["tools", ...messages] as const).flatMap((place): [Place, CacheTtl][] => {
    const ttl = (place === "tools" ? undefined : place.cacheTtl) ?? ttls.get(place);
    return ttl ? [[place, ttl]] : [];
  });
}

export function withMark(blocks: readonly JsonObject[], mark?: JsonObject): readonly JsonObject[] {
  return mark && blocks.length > 0 ? blocks.with(-1, { ...blocks.at(-1), ...mark }) : blocks;
}
