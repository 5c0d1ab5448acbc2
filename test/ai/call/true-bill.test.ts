/** Whatever usage a provider reports or leaves out, what it truly bills stays within the limit. */
import { expect, test } from "vitest";
import { serve } from "../../helpers/server.js";
import { PROTOCOLS, streamed, type Counts } from "./billing-server.js";
import { clientWith, declare, seeded } from "../routing/setup.js";

/** Prices for a million tokens, which makes a bill a whole number of millionths of a dollar. */
const BASE = { input_per_1m_usd: 2, output_per_1m_usd: 10, cache_read_per_1m_usd: 0 };
const LONG = { above_input_tokens: 300, input_per_1m_usd: 10, output_per_1m_usd: 50 };
const MAX_TOKENS = 200;
const CALLS = 8;

const GARBLED = { missing: undefined, null: null, 0: 0, negative: -7, fraction: 0.5, text: "12" };

/** A provider that gives no total can't be caught hiding its thinking, so these hide none. */
const garblings = Object.entries(GARBLED).flatMap(([name, value]) => [
  [`input ${name}`, (counts) => ({ ...counts, input: value })],
  [`output ${name}`, (counts) => ({ ...counts, output: value })],
  [`output ${name}, no total`, ({ input }) => ({ input, output: value })],
  [`output ${name}, total as input`, ({ input }) => ({ input, output: value, total: input })],
  [`cost ${name}`, (counts) => ({ ...counts, cost: name === "fraction" ? undefined : value })],
]);

const REPORTS = [
  ...garblings,
  ["the truth", (counts) => counts],
  ["nothing", () => undefined],
  ["zeros", () => ({ input: 0, output: 0, total: 0, cost: 0 })],
  ["cached above input", (counts) => ({ ...counts, cached: counts.input + 1 })],
  ["a total below the sum", (counts) => ({ ...counts, total: 1 })],
  ["a total above the sum", (counts) => (counts.total ? { ...counts, output: 1 } : counts)],
] as [string, (counts) => Counts | undefined][];

const cases = Object.keys(PROTOCOLS).flatMap((shape) => [
  [shape, "whole"],
  [shape, "streamed"],
]);

test.each(cases)("%s, %s", { timeout: 60_000 }, async (shape, way) => {
  const protocol = PROTOCOLS[shape];
  const random = seeded(cases.findIndex((each) => each[0] === shape && each[1] === way) + 1);
  const upTo = (most: number) => Math.floor(random() * most);
  let round;

  const server = await serve(({ json }) => {
    const { input, report, fails, hasEarlyCounts } = round;
    const output = protocol.capOf(json) - upTo(5);
    const prices = input > LONG.above_input_tokens ? LONG : BASE;
    round.cost += input * prices.input_per_1m_usd + output * prices.output_per_1m_usd;
    round.tokens += input + output;

    const total = (sum: number) => (protocol.hasTotal ? sum : undefined);
    const counts = report({ input, output, total: total(input + output) });
    const late = counts && protocol.usage(counts);
    if (way === "whole") return { json: fails ? protocol.failure(late) : protocol.body(late) };
    const first = { input, output: 1, total: total(input + 1) };
    const all = protocol.stream(hasEarlyCounts ? protocol.usage(first) : undefined, late);
    return streamed(shape, fails ? [all[0], protocol.failure(late)] : all);
  });
  const cost = { ...BASE, tiers: [LONG] };
  const block = declare("a", server.url, { request_shape: shape, cost, ...protocol.declared });
  const { begin } = await clientWith({}, { ai_provider: [block] });

  const faults: string[] = [];
  for (const [name, report] of REPORTS) {
    const input = 20 + upTo(400);
    const hasEarlyCounts = name === "nothing" || random() < 0.5;
    round = { input, report, hasEarlyCounts, fails: random() < 0.25, cost: 0, tokens: 0 };
    // Enough for one request or a few, and never for all.
    const share = 1 + 2 * random();
    const isLong = input + 30 > LONG.above_input_tokens;
    const limits =
      random() < 0.7
        ? { costUsd: share * (isLong ? 0.008 : 0.002) }
        : { tokens: Math.ceil(share * (input + MAX_TOKENS)) };
    const { ask, session } = begin({ limits, maxTokens: MAX_TOKENS });
    const request = { messages: [{ role: "user", content: "x".repeat(input) }] } as const;
    const onChunk = way === "streamed" ? () => {} : undefined;
    await Promise.allSettled(
      Array.from({ length: CALLS }, () => ask(request, { mode: "fixed", onChunk })),
    );

    const { usage } = session;
    const billedUsd = round.cost / 1e6;
    const checks = {
      "nothing was sent": round.tokens === 0,
      "the bill passes the limit": billedUsd > (limits.costUsd ?? Infinity),
      "the tokens pass the limit": round.tokens > (limits.tokens ?? Infinity),
      "too low a cost is shown as known": !usage.unpricedCalls && usage.costUsd < billedUsd,
      "too few tokens are shown as known":
        !usage.uncountedCalls && usage.inputTokens + usage.outputTokens < round.tokens,
      "a true report is doubted": name === "the truth" && usage.costUsd !== billedUsd,
    };
    for (const [fault, isFound] of Object.entries(checks)) {
      if (isFound) faults.push(`${name}${round.fails ? ", in a failure" : ""}: ${fault}`);
    }
  }
  expect(faults).toEqual([]);
});
