// Each call is dealt a fault or none for each provider, so who could have answered it is known.
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { AIError, type Provider } from "../../../src/ai/index.js";
import { clientWith, seeded } from "./setup.js";

const CALLS = 10_000;
const AT_ONCE = 100;
/** In millionths of a dollar a token. `d` is in the route, but the run may not use it. */
const PRICES = { a: 1, b: 3, c: 7, d: 2 };
const ALLOWED = ["a", "b", "c"];
const FAULTS = ["overloaded", "limited", "refused", "cut off", "late", "bad key"] as const;

async function simulate(seed: number, costUsd: number) {
  const random = seeded(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const calls = Array.from({ length: CALLS }, (_, index) => {
    const hasOutage = (position: number) => Math.floor(index / 500) % 5 === position;
    const faults = Object.keys(PRICES).map((name, position) => [
      name,
      hasOutage(position) || random() < 0.2 ? FAULTS[below(FAULTS.length)] : undefined,
    ]);
    return {
      fixedTo: random() < 0.3 ? ALLOWED[below(3)] : undefined,
      faults: Object.fromEntries(faults),
      reached: new Set<string>(),
      outcome: "",
    };
  });

  let billed = 0;
  const provider = (name: string, price: number): Provider => ({
    cost: { inputPer1mUsd: price, outputPer1mUsd: price },
    async generate({ messages, maxTokens }) {
      const { content } = messages[0];
      const call = calls[parseInt(content)];
      call.reached.add(name);
      for (let turns = below(3); turns > 0; turns--) await nextTurn();
      clock.time += below(50);
      const fault = call.faults[name];
      if (fault === "overloaded") throw new AIError("Internal", fault, { status: 529 });
      if (fault === "limited")
        throw new AIError("RateLimit", fault, { status: 429, retry_after_ms: 200 });
      if (fault === "refused") throw new AIError("ConnectionFailed", "connect ECONNREFUSED");
      if (fault === "bad key") throw new AIError("AuthFailed", fault, { status: 401 });
      const usage = {
        inputTokens: content.length,
        outputTokens: random() < 0.5 ? maxTokens! : below(maxTokens!),
      };
      billed += (usage.inputTokens + usage.outputTokens) * price;
      if (fault) throw new AIError(fault === "late" ? "Timeout" : "ConnectionFailed", fault);
      return { text: name, usage: random() < 0.1 ? undefined : usage };
    },
  });
  const providers = Object.fromEntries(
    Object.entries(PRICES).map(([name, price]) => [name, provider(name, price)]),
  );
  const { begin, clock } = await clientWith(providers, {
    ai: { concurrency: { b: 10 }, health: { cooldown_ms: 2000 } },
    ai_route: [{ name: "r", candidates: ["d/m", "c/m", "b/m", "a/m"], prefer: "balanced" }],
  });
  const { ask, session } = begin({
    retries: 1,
    maxTokens: 200,
    limits: { costUsd },
    routing: { fallback: ["a/m"] },
    allowedModels: ALLOWED.map((name) => `${name}/m`),
    onEvent: undefined,
  });

  const queue = calls.entries();
  const work = async () => {
    for (const [index, call] of queue) {
      const messages = [{ role: "user", content: `${index}${" ".repeat(below(400))}` }] as const;
      const model = call.fixedTo ? `${call.fixedTo}/m` : "route/r";
      call.outcome = await ask(
        { model, messages },
        { mode: call.fixedTo ? "fixed" : "routeable" },
      ).then(
        () => "answered",
        (error) => error.code,
      );
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));

  const allowedFor = (call) => (call.fixedTo ? [call.fixedTo] : ALLOWED);
  return {
    strays: calls.filter((call) =>
      [...call.reached].some((name) => !allowedFor(call).includes(name)),
    ),
    needlessFailures: calls.filter(
      (call) => call.outcome !== "answered" && allowedFor(call).some((name) => !call.faults[name]),
    ),
    answered: calls.filter(({ outcome }) => outcome === "answered").length,
    billedUsd: billed / 1e6,
    usage: session.usage,
  };
}

test("no call fails while a healthy candidate is allowed, and none strays", async () => {
  const { strays, needlessFailures, answered, billedUsd, usage } = await simulate(1, 1000);
  expect([strays, needlessFailures]).toEqual([[], []]);
  expect(answered).toBeGreaterThan(CALLS * 0.8);
  expect(answered).toBeLessThan(CALLS);
  expect(usage.costUsd + usage.keptUsd!).toBeGreaterThanOrEqual(billedUsd);
}, 120_000);

test("spend never passes the cap, and calls are refused only when it is all but spent", async () => {
  const { strays, needlessFailures, billedUsd, usage } = await simulate(2, 5);
  expect(strays).toEqual([]);
  expect(billedUsd).toBeLessThanOrEqual(5);
  expect(needlessFailures.length).toBeGreaterThan(0);
  expect(usage.costUsd + usage.keptUsd!).toBeCloseTo(5, 3);
  expect(Math.round((usage.costUsd + usage.keptUsd!) * 1e6)).toBeLessThanOrEqual(5e6);
}, 120_000);
