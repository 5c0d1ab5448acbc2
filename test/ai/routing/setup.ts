import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import {
  AIError,
  createAIClient,
  type AIErrorCode,
  type AIEvent,
  type CallOptions,
  type Provider,
  type ProviderRequest,
  type Request,
  type SessionOptions,
} from "../../../src/ai/index.js";
import { manifestFromData } from "../../../src/manifest/index.js";

export { failureOf } from "../setup.js";

export function seeded(seed: number) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** Time passes only when something sleeps, or a test moves it. */
export function virtualClock(seed = 1) {
  const clock = {
    time: 1.8e12,
    slept: [] as number[],
    now: () => clock.time,
    random: seeded(seed),
    async sleep(ms: number) {
      const until = clock.time + ms;
      clock.slept.push(ms);
      await nextTurn();
      clock.time = Math.max(clock.time, until);
    },
  };
  return clock;
}

/** A provider that answers "ok" with 10 tokens in and 5 out, unless `failure` is set. */
export function fake(settings: Partial<Provider> & { failure?: AIError } = {}) {
  const provider = {
    requests: [] as ProviderRequest[],
    ...settings,
    generate: ((request, context) => {
      provider.requests.push(request);
      if (provider.failure) throw provider.failure;
      if (settings.generate) return settings.generate(request, context);
      return { text: "ok", usage: { inputTokens: 10, outputTokens: 5 } };
    }) as Provider["generate"],
  };
  return provider;
}

export const failing = (code: AIErrorCode = "Internal", details: object = { status: 503 }) =>
  fake({ failure: new AIError(code, `a scripted ${code}`, details) });

export const priced = (price: number) =>
  fake({ cost: { inputPer1mUsd: price, outputPer1mUsd: price } });

export const declare = (name: string, url: string, more: object = {}) => ({
  schema_version: 1,
  name,
  endpoint: `${url}/v1/chat/completions`,
  request_shape: "openai_chat",
  auth: { type: "none" },
  ...more,
});

/** A client whose runs ask for `a/m`, in routeable mode and without retries, unless told otherwise. */
export async function clientWith(providers: Record<string, Provider>, tables = {}, env = {}) {
  const { manifest, diagnostics } = await manifestFromData(tables, ".");
  expect(diagnostics.filter(({ severity }) => severity === "error")).toEqual([]);
  const clock = virtualClock();
  const warnings: string[] = [];
  const warn = (message: string) => void warnings.push(message);
  const client = createAIClient({ config: manifest!.ai, env, providers, clock, warn });
  onTestFinished(() => client.close());

  const begin = (options: SessionOptions = {}) => {
    const events: AIEvent[] = [];
    const onEvent = (event: AIEvent) => void events.push(event);
    const session = client.startSession({ model: "a/m", retries: 0, onEvent, ...options });
    const ask = (request: Partial<Request> = {}, call: Partial<CallOptions> = {}) =>
      session.generate(
        { model: "", messages: [{ role: "user", content: "Hi" }], ...request },
        { mode: "routeable", ...call },
      );
    const tried = async (...args: Parameters<typeof ask>) =>
      (await ask(...args)).attempts.map(({ provider }) => provider).join("");
    return { session, events, ask, tried };
  };
  return { client, clock, warnings, begin };
}
