import type { Attributes, Counter, Histogram, Meter } from "@opentelemetry/api";
import type { Charge } from "../pipeline/usage.js";
import type { TokenUsage } from "../reply.js";

const INFERENCE = "gen_ai.client.inference";
const OPERATION = "gen_ai.client.operation";
const SECOND_BOUNDS = Array.from({ length: 14 }, (_, power) => 0.01 * 2 ** power);
const TOKEN_BOUNDS = Array.from({ length: 14 }, (_, power) => 4 ** power);

const TOKEN_COUNTERS = [
  ["input_tokens", "inputTokens", "Input tokens, cached ones included"],
  ["output_tokens", "outputTokens", "Output tokens, reasoning included"],
  ["cache_read.input_tokens", "cacheReadInputTokens", "Input tokens read from a cache"],
  ["cache_write.input_tokens", "cacheCreationInputTokens", "Input tokens written to a cache"],
  ["reasoning.output_tokens", "reasoningTokens", "Output tokens spent on reasoning"],
] as const;

type Timer = Pick<Histogram, "record">;

/**
 * The metrics of the GenAI conventions. Each histogram goes by its name in the conventions' last
 * numbered release, which most dashboards read, and by the name that has been drafted since.
 */
export class Instruments {
  readonly duration: Timer;
  readonly firstChunk: Timer;
  readonly perChunk: Timer;
  readonly retries: Counter;
  readonly fallbacks: Counter;
  private readonly inputTokens: Histogram;
  private readonly outputTokens: Histogram;
  private readonly tokensByType: Histogram;
  private readonly counters: readonly (readonly [Counter, keyof TokenUsage])[];
  private readonly cost: Counter;
  private readonly unpriced: Counter;
  private readonly uncounted: Counter;

  constructor(meter: Meter) {
    const histograms =
      (unit: string, explicitBucketBoundaries: number[]) => (name: string, description: string) =>
        meter.createHistogram(name, { unit, description, advice: { explicitBucketBoundaries } });
    const seconds = histograms("s", SECOND_BOUNDS);
    const tokens = histograms("{token}", TOKEN_BOUNDS);
    const counter = (name: string, unit: string, description: string): Counter =>
      meter.createCounter(name, { unit, description });
    const timer = (name: string, description: string): Timer => {
      const both = [OPERATION, INFERENCE].map((area) => seconds(`${area}.${name}`, description));
      return {
        record: (value, attributes) => both.forEach((each) => each.record(value, attributes)),
      };
    };

    this.duration = timer("duration", "How long a model took over a call, retries included");
    this.firstChunk = timer("time_to_first_chunk", "The wait for a stream to begin");
    this.perChunk = timer("time_per_output_chunk", "The wait for each later chunk");
    this.inputTokens = tokens(`${INFERENCE}.operation.input_tokens`, "Input tokens of a request");
    this.outputTokens = tokens(`${INFERENCE}.operation.output_tokens`, "Tokens of a reply");
    this.tokensByType = tokens("gen_ai.client.token.usage", "Tokens of a request, and of a reply");
    this.counters = TOKEN_COUNTERS.map(([name, field, description]) => [
      counter(`${INFERENCE}.usage.${name}`, "{token}", description),
      field,
    ]);
    this.cost = counter("aifx.cost", "{USD}", "What requests are known to have cost");
    this.unpriced = counter("aifx.unpriced", "{request}", "Requests that may have cost more");
    this.uncounted = counter(
      "aifx.uncounted",
      "{request}",
      "Requests that may have used more tokens",
    );
    this.retries = counter("aifx.retries", "{request}", "Requests that failed and were repeated");
    this.fallbacks = counter("aifx.fallbacks", "{call}", "Calls that left a model for another");
  }

  recordCharge({ tokens, costUsd, unpriced, uncounted }: Charge, attributes: Attributes): void {
    if (costUsd !== undefined) this.cost.add(costUsd, attributes);
    if (unpriced) this.unpriced.add(1, attributes);
    if (uncounted) this.uncounted.add(1, attributes);
    if (!tokens) return;
    const withModality = { ...attributes, "gen_ai.token.modality": "unknown" };
    for (const [counter, field] of this.counters) {
      if (tokens[field]) counter.add(tokens[field], withModality);
    }
    // A part of a request's tokens adds to a total, but is no sample of a request's size.
    if (uncounted) return;
    const { inputTokens, outputTokens } = tokens;
    this.inputTokens.record(inputTokens, attributes);
    this.outputTokens.record(outputTokens, attributes);
    this.tokensByType.record(inputTokens, { ...attributes, "gen_ai.token.type": "input" });
    this.tokensByType.record(outputTokens, { ...attributes, "gen_ai.token.type": "output" });
  }
}
