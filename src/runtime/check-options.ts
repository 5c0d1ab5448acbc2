/** Checks what the host passes, so that a misspelt or malformed limit never goes unenforced. */
import {
  CAPABILITIES,
  PREFERENCES,
  SAMPLER_NAMES,
  unmetRange,
  type AILimits,
  type AIOptions,
  type CacheWarmerOptions,
  type RefreshOptions,
  type RoutingPolicy,
  type SamplerName,
  type TelemetryOptions,
} from "../ai/index.js";
import { isReference } from "../data/json/read.js";
import { allowedHostProblem } from "../effects/net/allowed-hosts.js";
import { Fault } from "../support/fault.js";
import { didYouMean, listNames } from "../support/words.js";
import type {
  CompileLimits,
  CompileOptions,
  Limits,
  RunOptions,
  RuntimeOptions,
  Script,
} from "./api.js";

/** Gives what is wrong with a value, as the end of a sentence that starts with its name. */
type Rule = (value: unknown, name: string) => string | undefined;
type Rules<Options> = Readonly<Record<keyof Options, Rule>>;

function must(be: string, test: (value: unknown) => boolean): Rule {
  return (value, name) => (test(value) ? undefined : `\`${name}\` must be ${be}`);
}

function whole(least: number): Rule {
  return must(
    `a whole number, ${least} or more`,
    (value) => Number.isSafeInteger(value) && (value as number) >= least,
  );
}

function orUnlimited(rule: Rule): Rule {
  return (value, name) => (value === Infinity ? undefined : rule(value, name));
}

const text = must("a string", (value) => typeof value === "string");
const texts = must(
  "an array of strings",
  (value) => Array.isArray(value) && value.every((each) => typeof each === "string"),
);
const flag = must("true or false", (value) => typeof value === "boolean");
const callback = must("a function", (value) => typeof value === "function");
const object = must("an object", isReference);
const callbacks: Rule = (value, name) =>
  object(value, name) ??
  Object.entries(value as object)
    .map(([key, member]) => callback(member, `${name}.${key}`))
    .find(Boolean);
const positive = must("a number above 0", (value) => typeof value === "number" && value > 0);

const word = must("a string that is not empty", (value) => typeof value === "string" && !!value);

function sampler(which: SamplerName): Rule {
  return (value, name) => {
    const range = unmetRange(which, value);
    return range && `\`${name}\` must be ${range}`;
  };
}

const SAMPLER_RULES = Object.fromEntries(
  SAMPLER_NAMES.map((name) => [name, sampler(name)]),
) as Record<SamplerName, Rule>;

function table<Options>(rules: Rules<Options>): Rule {
  const known = new Map<string, Rule>(Object.entries(rules));
  return (value, name) => {
    if (!isReference(value)) return object(value, name || "options");
    for (const [key, member] of Object.entries(value)) {
      if (member === undefined) continue;
      const path = name ? `${name}.${key}` : key;
      const rule = known.get(key);
      const others = (): string =>
        didYouMean(key, known.keys()) ??
        `there are ${listNames([...known.keys()], "and", Infinity)}`;
      const problem = rule ? rule(member, path) : `there is no option \`${path}\`; ${others()}`;
      if (problem) return problem;
    }
    return undefined;
  };
}

const signal = must("an AbortSignal", (value) => isReference(value) && "aborted" in value);

const TELEMETRY = table<TelemetryOptions>({
  captureContent: flag,
  tracerProvider: must("a TracerProvider", (value) => isReference(value) && "getTracer" in value),
  meterProvider: must("a MeterProvider", (value) => isReference(value) && "getMeter" in value),
});

const MAX_WARMING_INTERVAL_MS = 24 * 60 * 60 * 1000;
const CACHE_WARMER = table<CacheWarmerOptions>({
  limits: table<AILimits>({ calls: whole(0), tokens: whole(0), costUsd: positive }),
  intervalMs: must(
    "a number from 1 to a day's worth",
    (value) => typeof value === "number" && value >= 1 && value <= MAX_WARMING_INTERVAL_MS,
  ),
  idleMs: positive,
  maxPrompts: whole(1),
});
const limited = must("given `limits`, with `calls`, `costUsd` or `tokens`", (value) =>
  Object.values((value as Partial<CacheWarmerOptions>).limits ?? {}).some(Number.isFinite),
);

const REFRESH_OPTIONS = table<RefreshOptions>({ providers: texts, timeoutMs: positive, signal });

const isAmount = (value: unknown): boolean => Number.isFinite(value) && (value as number) >= 0;
const amount = must("a number, 0 or more", isAmount);
const isOneOf = (words: readonly unknown[]) => (value: unknown) => words.includes(value);

const ROUTING_POLICY = table<RoutingPolicy>({
  fallback: (value, name) => (value === false ? undefined : texts(value, name)),
  require: must(
    `an array with any of ${listNames(CAPABILITIES)}`,
    (value) => Array.isArray(value) && value.every(isOneOf(CAPABILITIES)),
  ),
  maxPrice: amount,
  prefer: must(listNames(PREFERENCES, "or"), isOneOf(PREFERENCES)),
  localFirst: flag,
  weights: must(
    "an object of numbers, each 0 or more",
    (value) => isReference(value) && Object.values(value).every(isAmount),
  ),
});

const RUNTIME_OPTIONS = table<RuntimeOptions>({
  manifest: must("a path or an object", (value) => typeof value === "string" || isReference(value)),
  env: object,
  providers: object,
  tokens: callbacks,
  parsers: callbacks,
  modules: object,
  telemetry: (value, name) => (isReference(value) ? TELEMETRY : flag)(value, name),
  cacheWarmer: (value, name) => CACHE_WARMER(value, name) ?? limited(value, name),
  onWarning: callback,
});

const RUN_OPTIONS = table<RunOptions>({
  entry: text,
  args: must("an array", Array.isArray),
  caps: texts,
  ai: table<AIOptions>({
    model: text,
    system: text,
    maxTokens: whole(1),
    retries: whole(0),
    sampling: text,
    reasoningEffort: word,
    routing: ROUTING_POLICY,
    router: callback,
    allowRouting: flag,
    allowedModels: texts,
    ...SAMPLER_RULES,
  }),
  limits: table<Limits>({
    steps: orUnlimited(whole(0)),
    memoryMb: positive,
    timeoutMs: positive,
    calls: orUnlimited(whole(0)),
    costUsd: orUnlimited(amount),
    tokens: orUnlimited(whole(0)),
  }),
  contracts: flag,
  signal,
  stdout: callback,
  stderr: callback,
  stdin: must(
    "a string or an async iterable",
    (value) => typeof value === "string" || (isReference(value) && Symbol.asyncIterator in value),
  ),
  argv: texts,
  fsRoot: text,
  allowHosts: (value, name) =>
    texts(value, name) ?? (value as string[]).map(allowedHostProblem).find(Boolean),
  allowEnv: texts,
  record: word,
  overwrite: flag,
  replay: word,
  resume: word,
  onEvent: callback,
});

const COMPILE_OPTIONS = table<CompileOptions>({
  limits: table<CompileLimits>({ memoryMb: positive, timeoutMs: positive }),
  signal,
});
const COMPILE_KEYS = ["source", "name", "path", "limits", "signal"];

/** Gives the script alone. Hosts pass rows of their own, so another key is at most warned of. */
export function checkCompileOptions(
  given: Script & CompileOptions,
  warn: (message: string) => void,
): Script {
  const { source, path, name, limits, signal, ...others } = { ...given } as Record<string, unknown>;
  for (const key of Object.keys(others)) {
    const isLimit = key === "memoryMb" || key === "timeoutMs";
    const hint = isLimit ? "put it in `limits`" : didYouMean(key, COMPILE_KEYS);
    if (hint) warn(`\`compile\` has no option \`${key}\`; ${hint}`);
  }
  const problem = COMPILE_OPTIONS({ limits, signal }, "");
  if (problem) throw new Fault("HostError", problem);
  if (typeof source === "string" && path === undefined) {
    return { source, name: typeof name === "string" ? name : undefined };
  }
  if (typeof path === "string" && source === undefined) return { path };
  throw new TypeError("`compile` takes either `{ source }` or `{ path }`, as a string");
}

export function checkRuntimeOptions(options: RuntimeOptions): void {
  const problem = RUNTIME_OPTIONS(options, "");
  if (problem) throw new TypeError(problem);
}

export function checkRefreshOptions(options: RefreshOptions): void {
  const problem = REFRESH_OPTIONS(options, "");
  if (problem) throw new TypeError(problem);
}

export function checkRunOptions(options: RunOptions): void {
  const problem = RUN_OPTIONS(options, "");
  if (problem) throw new Fault("HostError", problem);
}
