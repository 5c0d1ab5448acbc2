/** The third stage. Each ordering is stable, so it settles only what the later ones leave tied. */
import { costAt, ratesOf } from "../catalogue/rates.js";
import { targetName } from "../model/backend.js";
import type { Policy, Preference } from "../model/policy.js";
import { NO_TOKENS } from "../model/reply.js";
import { toUsd } from "../model/usage.js";
import { listCandidates, type Candidate, type Names } from "./candidates.js";
import type { HealthBoard } from "./health.js";

/** Lower is better. */
type Score = (candidate: Candidate) => number;

interface Facts {
  readonly names: Names;
  readonly health: HealthBoard;
  readonly inputTokens: number;
  readonly maxTokens: number | undefined;
}

/** The length of reply at which prices are compared, unless the request allows less. */
const TYPICAL_OUTPUT_TOKENS = 500;

export function orderCandidates(
  candidates: readonly Candidate[],
  { weights, prefer, localFirst }: Policy,
  facts: Facts,
): readonly Candidate[] {
  const scores: (Score | false | undefined)[] = [
    weights && byWeight(weights, facts),
    prefer && byPreference(prefer, candidates, facts),
    localFirst && ((candidate) => (candidate.facts.local ? 0 : 1)),
  ];
  return scores.reduce((sorted, score) => (score ? sortedBy(sorted, score) : sorted), candidates);
}

function sortedBy(candidates: readonly Candidate[], score: Score): Candidate[] {
  return candidates
    .map((candidate) => ({ candidate, score: score(candidate) }))
    .sort((a, b) => (a.score === b.score ? 0 : a.score - b.score))
    .map(({ candidate }) => candidate);
}

/** A race of exponential waits, which each candidate wins in proportion to its weight. */
function byWeight(weights: Readonly<Record<string, number>>, { names, health }: Facts): Score {
  const { random } = health.clock;
  // Wider patterns come first, so that the narrowest entry for a model stands.
  const narrowness = (entry: string): number =>
    entry.endsWith("*") ? entry.length : Number.MAX_VALUE;
  const byModel = new Map<string, number>();
  for (const entry of Object.keys(weights).sort((a, b) => narrowness(a) - narrowness(b))) {
    for (const each of listCandidates([entry], names, []))
      byModel.set(targetName(each), weights[entry]!);
  }
  return (candidate) => {
    const weight = byModel.get(targetName(candidate)) ?? 1;
    return weight === 0 ? Infinity : -Math.log(1 - random()) / weight;
  };
}

function byPreference(prefer: Preference, all: readonly Candidate[], facts: Facts): Score {
  const { health, inputTokens, maxTokens = Infinity } = facts;
  const outputTokens = Math.min(maxTokens, TYPICAL_OUTPUT_TOKENS);
  const cost: Score = (candidate) => {
    const rates = ratesOf(candidate);
    return rates ? toUsd(costAt(rates, { ...NO_TOKENS, inputTokens, outputTokens })) : Infinity;
  };
  const errors: Score = ({ backend }) => health.of(backend).errorRate;
  // One that has not been timed lately goes first, or it never would be.
  const latency: Score = (candidate) =>
    health.of(candidate.backend).latencyOf(candidate.model) ??
    (errors(candidate) > 0 ? Infinity : 0);

  switch (prefer) {
    case "cheapest":
      return cost;
    case "fastest":
      return latency;
    case "most_reliable":
      return errors;
    case "balanced": {
      const [relativeCost, relativeLatency] = [relative(cost, all), relative(latency, all)];
      return (each) => relativeCost(each) + relativeLatency(each) + errors(each);
    }
  }
}

/** From 0 to 1, where 1 is the worst of the candidates, or not known. */
function relative(score: Score, all: readonly Candidate[]): Score {
  const worst = Math.max(0, ...all.map(score).filter(Number.isFinite));
  return (candidate) => (score(candidate) === 0 ? 0 : Math.min(score(candidate) / worst, 1));
}
