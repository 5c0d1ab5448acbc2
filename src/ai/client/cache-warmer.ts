import { sha256 } from "../../data/crypto.js";
import { describeThrown } from "../../support/fault.js";
import type { Warn } from "../../support/host-callbacks.js";
import { Budget, type AILimits } from "../call/budget.js";
import type { SessionOptions } from "../call/run.js";
import { AIError } from "../model/error.js";
import type { AIEvent, CallContent } from "../model/events.js";
import type { CacheBreakpoint, CacheTtl } from "../model/options.js";
import type { TokenUsage } from "../model/reply.js";
import type { Request } from "../model/request.js";
import type { Usage } from "../model/usage.js";
import type { AISession } from "./session.js";

export interface CacheWarmerOptions {
  /** All that the warmer may spend in the runtime's life. At least one limit must be set. */
  readonly limits: AILimits;
  /** Between uses of a prompt. Default: four fifths of its cache's lifetime. */
  readonly intervalMs?: number;
  /** A prompt that no run has used for this long is let go. Default: six intervals. */
  readonly idleMs?: number;
  /** Beyond this many, the one that has gone unused the longest is let go. Default: 16. */
  readonly maxPrompts?: number;
}

interface Entry {
  readonly model: string;
  readonly prefix: CachedPrefix;
  readonly usedAt: number;
  timer?: NodeJS.Timeout;
}

const SHARE_OF_LIFETIME = 0.8;
const DEFAULT_IDLE_INTERVALS = 6;
const DEFAULT_MAX_PROMPTS = 16;
/** The least that every provider accepts. */
const REPLY_TOKENS = 16;

/** Keeps the cached starts of recent prompts alive, by sending each again before it lapses. */
export class CacheWarmer {
  private readonly budget: Budget;
  /** In order of last use. */
  private readonly entries = new Map<string, Entry>();
  private readonly warnedOf = new Set<string>();
  private isClosed = false;

  constructor(
    private readonly options: CacheWarmerOptions,
    private readonly startSession: (options: SessionOptions) => AISession,
    private readonly warn: Warn,
  ) {
    this.budget = new Budget(options.limits);
  }

  get stats(): { prompts: number; usage: Usage } {
    return { prompts: this.entries.size, usage: this.budget.usage };
  }

  hear(event: AIEvent, { request, reply }: CallContent): void {
    // The event has only a usage that is whole, and the reply whatever part is known.
    if (event.type !== "ai.end" || this.isClosed || !usedCache(reply?.usage)) return;
    const prefix = cachedPrefixOf(request);
    if (!prefix) return;
    const model = `${event.provider}/${event.model}`;
    const key = sha256()
      .update(JSON.stringify([model, prefix]))
      .digest("base64");
    const entry = { model, prefix, usedAt: performance.now() };
    this.forget(key);
    this.entries.set(key, entry);
    // The cache's lifetime runs from when the prompt was read, not from the end of the reply.
    this.schedule(key, entry, event.durationMs);
    const [oldest] = this.entries.keys();
    if (this.entries.size > (this.options.maxPrompts ?? DEFAULT_MAX_PROMPTS)) this.forget(oldest!);
  }

  forgetAll(): void {
    for (const key of this.entries.keys()) this.forget(key);
  }

  close(): void {
    this.isClosed = true;
    this.forgetAll();
  }

  private forget(key: string): void {
    clearTimeout(this.entries.get(key)?.timer);
    this.entries.delete(key);
  }

  private intervalOf({ prefix }: Entry): number {
    return this.options.intervalMs ?? prefix.lifetimeMs * SHARE_OF_LIFETIME;
  }

  private schedule(key: string, entry: Entry, elapsedMs: number): void {
    const interval = this.intervalOf(entry);
    const delay = Math.max(interval - elapsedMs, interval / 10);
    entry.timer = setTimeout(() => void this.tend(key, entry), delay).unref();
  }

  private async tend(key: string, entry: Entry): Promise<void> {
    const startedAt = performance.now();
    const { idleMs = this.intervalOf(entry) * DEFAULT_IDLE_INTERVALS } = this.options;
    const isWarm = startedAt - entry.usedAt < idleMs && (await this.warm(entry));
    if (this.entries.get(key) !== entry) return;
    if (isWarm) this.schedule(key, entry, performance.now() - startedAt);
    else this.forget(key);
  }

  /** Gives whether it is worth doing again. It never rejects. */
  private async warm({ model, prefix: { messages, tools, cache } }: Entry): Promise<boolean> {
    try {
      const session = this.startSession({ model, budget: this.budget, retries: 0 });
      const { usage } = await session.generate(
        {
          model: "",
          messages: [...messages, { role: "user", content: "." }],
          tools,
          cache,
          maxTokens: REPLY_TOKENS,
        },
        { mode: "fixed" },
      );
      return usedCache(usage);
    } catch (error) {
      if (!this.isClosed) this.report(model, error);
      return false;
    }
  }

  private report(model: string, error: unknown): void {
    const kind = `${model} ${error instanceof AIError ? error.code : ""}`;
    if (this.warnedOf.has(kind)) return;
    this.warnedOf.add(kind);
    const reason = describeThrown(error).replace("the run's limit", "its limit");
    this.warn(`the cache warmer has let a prompt of ${model} go: ${reason}`);
  }
}

function usedCache(usage: TokenUsage | undefined): boolean {
  return !!usage && usage.cacheReadInputTokens + usage.cacheCreationInputTokens > 0;
}

/** The start of a prompt that a provider has been asked to keep. */
interface CachedPrefix extends Pick<Request, "messages" | "tools" | "cache"> {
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
function cachedPrefixOf(request: Request): CachedPrefix | undefined {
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
