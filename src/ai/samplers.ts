import type { Sampling } from "./request.js";

export interface Sampler {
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
