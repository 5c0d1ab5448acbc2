import fc from "fast-check";
import { expect, test } from "vitest";
import { Latencies } from "../../../src/ai/telemetry/stats.js";
import { AIError, type Provider } from "../../../src/index.js";
import { askingRuntime } from "../../helpers/asking.js";

const p: Provider = {
  cost: { perCallUsd: 0.1 },
  generate({ model }) {
    if (model === "busy") throw new AIError("RateLimit", "wait", { retry_after_ms: 1 });
    return { text: "hi", usage: { inputTokens: 4, outputTokens: 2 } };
  },
};

test("counts calls, failures and cost over all runs, as plain JSON", async () => {
  const { runtime, ask } = await askingRuntime({ providers: { p } });
  for (const model of ["p/a", "p/a", "p/a", "p/busy", "private words"]) await ask(model);
  const stats = runtime.stats();
  expect(JSON.parse(JSON.stringify(stats))).toStrictEqual(stats);
  expect(stats).toMatchObject({
    version: 1,
    inFlight: 0,
    total: {
      calls: 5,
      succeeded: 3,
      failed: 2,
      retries: 2,
      errors: { RateLimit: 1, ProviderNotFound: 1 },
      latencyMs: { count: 3 },
      usage: { calls: 6, inputTokens: 12, costUsd: 0.3 },
    },
    models: [
      { provider: "p", model: "a", succeeded: 3, usage: { costUsd: 0.3 } },
      { provider: "p", model: "busy", failed: 1, usage: { calls: 3 } },
      { provider: "", model: "", failed: 1 },
    ],
  });
});

test("a script that invents names cannot grow the snapshot without end", async () => {
  const { runtime, ask } = await askingRuntime({ providers: { p } });
  for (let n = 0; n < 300; n++) await ask(`p/${n}`);
  const { models } = runtime.stats();
  expect(models).toHaveLength(257);
  expect(models.at(-1)).toMatchObject({ provider: "*", calls: 44 });
});

test("percentiles are within 1% of the true ones", () => {
  const samples = fc.array(fc.oneof(fc.nat(20), fc.nat(2 ** 31)), {
    minLength: 1,
    maxLength: 300,
    size: "max",
  });
  const holds = (durations: number[]) => {
    const latencies = new Latencies();
    for (const ms of durations) latencies.add(ms);
    const sorted = durations.toSorted((a, b) => a - b);
    for (const percent of [50, 90, 95, 99] as const) {
      const exact = sorted[Math.ceil((sorted.length * percent) / 100) - 1];
      const error = Math.abs(latencies.percentiles![`p${percent}`] - exact);
      expect(error).toBeLessThanOrEqual(exact * 0.01 + 0.005);
    }
  };
  fc.assert(fc.property(samples, holds), { seed: 1 });
});
