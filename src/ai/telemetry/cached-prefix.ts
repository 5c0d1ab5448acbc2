import type { CacheTtl } from "../conversation.js";
import type { CacheBreakpoint, Request } from "../request.js";

/** The start of a prompt that a provider has been asked to keep. */
export interface CachedPrefix extends Pick<Request, "messages" | "tools" | "cache"> {
  /** That of its shortest-lived mark. */
  readonly lifetimeMs: number;
}

const MINUTE_MS = 60_000;
const LIFETIMES_MS: Readonly<Record<CacheTtl, number>> = {
  ephemeral: 5 * MINUTE_MS,
  "5m": 5 * MINUTE_MS,
  "1h": 60 * MINUTE_MS,
};

/** The tools and system sections up to the last mark among them. It holds no turn of a user's. */
export function cachedPrefixOf(request: Request): CachedPrefix | undefined {
  const { messages, cache = [] } = request;
  // Each of these changes the prompt on the provider's side, and repeating it could do paid work.
  if (request.json || request.image || request.serverTools?.length || request.providerOptions) {
    return undefined;
  }
  const sections = messages.filter(({ role }) => role === "system");
  if (sections.some((section, index) => messages[index] !== section)) return undefined;

  const tools = request.tools?.length ? request.tools : undefined;
  const marksOn = (position: "tools" | "system"): CacheBreakpoint[] =>
    cache
      .filter((mark) => mark.position === position || mark.position === "auto")
      .map(({ ttl }) => ({ position, ttl }));
  const onTools = tools ? marksOn("tools") : [];
  const onSystem = sections.length > 0 ? marksOn("system") : [];
  const kept =
    onSystem.length > 0
      ? sections
      : sections.slice(0, sections.findLastIndex(({ cacheTtl }) => cacheTtl !== undefined) + 1);

  const marks = [...onTools, ...onSystem];
  const ttls = [...marks.map(({ ttl }) => ttl), ...kept.flatMap(({ cacheTtl }) => cacheTtl ?? [])];
  if (ttls.length === 0) return undefined;
  return {
    messages: kept,
    tools,
    cache: marks.length > 0 ? marks : undefined,
    lifetimeMs: Math.min(...ttls.map((ttl) => LIFETIMES_MS[ttl])),
  };
}
