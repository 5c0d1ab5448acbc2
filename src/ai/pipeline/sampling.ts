import { didYouMean, listNames } from "../../support/words.js";
import { AIError } from "../errors/ai-error.js";
import type { Sampling } from "../request.js";
import { SAMPLER_NAMES, type SamplerName } from "../samplers.js";

/** Each overrides the ones before it, field by field. */
const LAYERS = ["profile", "provider", "run", "call"] as const;
export type SamplingLayer = (typeof LAYERS)[number];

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
