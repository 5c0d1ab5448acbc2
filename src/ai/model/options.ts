/**
 * Every option of a request is declared here, in `SAMPLERS` or in `OPTIONS`. Its type, its checks,
 * its reading from a script and the warning when it can't be sent all follow from that. A new one
 * also needs its field in `stdlib/ai.ai`, and a line in each codec that sends it.
 */
import type { JsonObject } from "../../data/json/read.js";
import { didYouMean, listNames, snakeCase } from "../../support/words.js";
import { AIError } from "./error.js";

interface Option<Value> {
  /** Why no provider could take the value, if none could. */
  problemIn?(value: Value): string | undefined;
}

function option<Value>(problemIn?: Option<Value>["problemIn"]): Option<Value> {
  return { problemIn };
}

/** The options other than samplers. A script spells each in snake case. */
const OPTIONS = {
  toolChoice: option<ToolChoice>(),
  stop: option<readonly string[]>((stop) =>
    stop.includes("") ? "`stop` holds an empty string" : undefined,
  ),
  reasoningEffort: option<string>(),
  /** A system message may also have a lifetime of its own, as `cacheTtl`. */
  cache: option<readonly CacheBreakpoint[]>(problemInCache),
  /** Tools that the provider runs, each in the provider's own form. */
  serverTools: option<readonly JsonObject[]>(),
  /** Laid over the top level of the request body. */
  providerOptions: option<JsonObject>(),
};

interface Sampler {
  /** As scripts and manifests spell it. */
  readonly key: string;
  readonly description: string;
  readonly type: "number" | "integer";
  readonly minimum?: number;
  readonly maximum?: number;
}

/** Every sampler, described once for scripts, manifests, flags and the embedding API. */
export const SAMPLERS = {
  temperature: {
    key: "temperature",
    description: "how freely tokens are chosen",
    type: "number",
    minimum: 0,
  },
  topP: {
    key: "top_p",
    description: "the share of probability to choose from",
    type: "number",
    minimum: 0,
    maximum: 1,
  },
  topK: {
    key: "top_k",
    description: "how many tokens to choose from",
    type: "integer",
    minimum: -1, // Some local servers spell "all of them" so.
  },
  minP: {
    key: "min_p",
    description: "the least probability, as a share of the best token's",
    type: "number",
    minimum: 0,
    maximum: 1,
  },
  repetitionPenalty: {
    key: "repetition_penalty",
    description: "the penalty on repeated tokens",
    type: "number",
    minimum: 0,
  },
  seed: { key: "seed", description: "the seed of the model's choices", type: "integer" },
} as const satisfies Record<string, Sampler>;

export type RequestOption = keyof typeof OPTIONS;
export type RequestOptions = {
  readonly [Name in keyof typeof OPTIONS]?: (typeof OPTIONS)[Name] extends Option<infer Value>
    ? Value
    : never;
};
export const REQUEST_OPTIONS = Object.keys(OPTIONS) as readonly RequestOption[];
export const OPTION_KEYS = Object.fromEntries(
  REQUEST_OPTIONS.map((name) => [name, snakeCase(name)]),
) as { readonly [Name in RequestOption]: SnakeCase<Name> };

type SnakeCase<Name> = Name extends `${infer First}${infer Rest}`
  ? `${First extends Lowercase<First> ? First : `_${Lowercase<First>}`}${SnakeCase<Rest>}`
  : Name;

export type SamplerName = keyof typeof SAMPLERS;
export type Sampling = { readonly [Name in SamplerName]?: number };
export type SamplerKey = (typeof SAMPLERS)[SamplerName]["key"];
export const SAMPLER_NAMES = Object.keys(SAMPLERS) as readonly SamplerName[];

export type ToolChoice =
  "auto" | "none" | "required" | { readonly name: string } | { readonly among: readonly string[] };

/** With `auto`, the codec chooses the places, within the number that the provider allows. */
export const CACHE_POSITIONS = ["system", "tools", "last_user", "auto"] as const;

export interface CacheBreakpoint {
  readonly position: (typeof CACHE_POSITIONS)[number];
  readonly ttl: CacheTtl;
}

/** `ephemeral` is the provider's usual lifetime. */
export const CACHE_TTLS = ["ephemeral", "5m", "1h"] as const;
export type CacheTtl = (typeof CACHE_TTLS)[number];

export function problemInOptions(
  options: RequestOptions & { readonly sampling?: Sampling },
): string | undefined {
  for (const name of SAMPLER_NAMES) {
    const value = options.sampling?.[name];
    const range = value === undefined ? undefined : unmetRange(name, value);
    if (range) return `\`${SAMPLERS[name].key}\` must be ${range}, but is ${value}`;
  }
  for (const name of REQUEST_OPTIONS) {
    const declared: Option<unknown> = OPTIONS[name];
    const problem = options[name] === undefined ? undefined : declared.problemIn?.(options[name]);
    if (problem) return problem;
  }
  return undefined;
}

function problemInCache(cache: readonly CacheBreakpoint[]): string | undefined {
  for (const { position, ttl } of cache) {
    const problem =
      unknownWord("position", position, CACHE_POSITIONS) ??
      unknownWord("lifetime", ttl, CACHE_TTLS);
    if (problem) return `a cache breakpoint has ${problem}`;
  }
  return undefined;
}

export function unknownWord(
  what: string,
  word: string,
  words: readonly string[],
): string | undefined {
  if (words.includes(word)) return undefined;
  return `the ${what} ${JSON.stringify(word)}; it must be one of ${words.join(", ")}`;
}

/** The options in a script's record, as they stand there. `None`, "" and `[]` leave one unset. */
export function optionsByKey(record: object): RequestOptions {
  const options: Record<string, unknown> = {};
  for (const name of REQUEST_OPTIONS) {
    const value: unknown = Reflect.get(record, OPTION_KEYS[name]);
    const isEmpty = Array.isArray(value) ? value.length === 0 : value === null || value === "";
    options[name] = isEmpty ? undefined : value;
  }
  return options;
}

/** Completes "… must be", if the value won't do. */
export function unmetRange(name: SamplerName, value: unknown): string | undefined {
  const { type, minimum = -Infinity, maximum = Infinity }: Sampler = SAMPLERS[name];
  const isOfType = type === "integer" ? Number.isSafeInteger(value) : Number.isFinite(value);
  if (isOfType && (value as number) >= minimum && (value as number) <= maximum) return undefined;
  const kind = type === "integer" ? "a whole number" : "a number";
  if (maximum < Infinity) return `${kind} from ${minimum} to ${maximum}`;
  return minimum > -Infinity ? `${kind}, ${minimum} or more` : kind;
}

/** The samplers that are set, or nothing if none is. */
export function collectSamplers(
  read: (name: SamplerName) => number | null | undefined,
): Sampling | undefined {
  let sampling: Partial<Record<SamplerName, number>> | undefined;
  for (const name of SAMPLER_NAMES) {
    const value = read(name);
    if (typeof value === "number") (sampling ??= {})[name] = value;
  }
  return sampling;
}

/** Reads a script's record or a manifest's table. */
export function samplersByKey(
  table: Readonly<Partial<Record<SamplerKey, number | null>>>,
): Sampling | undefined {
  return collectSamplers((name) => table[SAMPLERS[name].key]);
}

/** Each overrides the ones before it, field by field. */
const LAYERS = ["profile", "provider", "run", "call"] as const;
type SamplingLayer = (typeof LAYERS)[number];

/** The samplers that are set, each with the layer that set it. */
export type LayeredSampling = {
  readonly [Name in SamplerName]?: { readonly value: number; readonly layer: SamplingLayer };
};

export type SamplingProfiles = ReadonlyMap<string, Sampling>;

/** It applies, if the manifest has it, when neither the run nor the call names a profile. */
const DEFAULT_PROFILE = "default";

export function layerSampling(
  layers: Readonly<Record<SamplingLayer, Sampling | undefined>>,
): LayeredSampling {
  if (LAYERS.every((layer) => layers[layer] === undefined)) return {};
  const settings = LAYERS.flatMap((layer) =>
    SAMPLER_NAMES.flatMap((name) => {
      const value = layers[layer]?.[name];
      return value === undefined ? [] : [[name, { value, layer }] as const];
    }),
  );
  return Object.fromEntries(settings);
}

export function findProfile(profiles: SamplingProfiles, name?: string): Sampling | undefined {
  const problem = profileProblem(profiles, name);
  if (problem) throw new AIError("ProtocolError", problem);
  return profiles.get(name ?? DEFAULT_PROFILE);
}

export function profileProblem(
  profiles: SamplingProfiles = new Map(),
  name?: string,
): string | undefined {
  if (name === undefined || profiles.has(name)) return undefined;
  const names = [...profiles.keys()];
  const hint =
    names.length === 0
      ? `declare it under \`[sampling.${name}]\` in aifx.toml`
      : (didYouMean(name, names) ?? `the manifest has ${listNames(names)}`);
  return `there is no sampling profile \`${name}\`; ${hint}`;
}
