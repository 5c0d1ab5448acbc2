/** The options of a request, and the layers that its samplers come from. */
import { didYouMean, listNames } from "../../support/words.js";
import { AIError } from "./error.js";

export interface Sampling {
  readonly temperature?: number;
  readonly topP?: number;
  readonly topK?: number;
  readonly minP?: number;
  readonly repetitionPenalty?: number;
  readonly seed?: number;
}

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
} as const satisfies Record<keyof Sampling, Sampler>;

export type SamplerName = keyof typeof SAMPLERS;
export type SamplerKey = (typeof SAMPLERS)[SamplerName]["key"];
export const SAMPLER_NAMES = Object.keys(SAMPLERS) as readonly SamplerName[];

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
