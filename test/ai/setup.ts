import { expect, onTestFinished } from "vitest";
import {
  AIError,
  createAIClient,
  readSchema,
  type AIClientOptions,
  type AIEvent,
  type AISession,
  type CallOptions,
  type ProviderConfig,
  type Request,
  type SessionOptions,
} from "../../src/ai/index.js";
import { runAtOnce } from "../../src/support/work.js";

export const KEY = "correct/horse+battery=staple";
export const FIXED = { mode: "fixed" } as const;

/** A provider named `local` that speaks `openai_chat` at `url`. */
export function declared(url: string, changes: Partial<ProviderConfig> = {}): ProviderConfig {
  return {
    name: "local",
    manifest: "aifx.toml",
    endpoint: `${url}/v1/chat`,
    requestShape: "openai_chat",
    auth: { type: "bearer", env: "LOCAL_KEY" },
    ...changes,
  };
}

export function start(options: Partial<AIClientOptions>, sessionOptions: SessionOptions = {}) {
  const warnings: string[] = [];
  const events: AIEvent[] = [];
  const client = createAIClient({
    env: { LOCAL_KEY: KEY },
    warn: (message) => warnings.push(message),
    ...options,
  });
  onTestFinished(() => client.close());
  const session = client.startSession({
    retries: 0,
    onEvent: (event) => events.push(event),
    ...sessionOptions,
  });
  const ask = (request: Partial<Request> = {}) =>
    session.generate({ model: "", messages: [{ role: "user", content: "Hi" }], ...request }, FIXED);
  return { client, session, ask, warnings, events };
}

/** A session whose default model is `local/m`. */
export function startAt(
  server: { url: string },
  changes: Partial<ProviderConfig> = {},
  options: SessionOptions = {},
) {
  const config = { providers: [declared(server.url, changes)], defaultModel: "local/m" };
  return start({ config }, options);
}

/** The default model's answer to one message. */
export async function call(session: AISession, content: string, options: CallOptions) {
  const messages = [{ role: "user", content }] as const;
  return (await session.generate({ model: "", messages }, options)).text;
}

export async function callJson(session: AISession, content: string, schema?: string) {
  const messages = [{ role: "user", content }] as const;
  const json = schema === undefined ? {} : { schema: parseSchema(schema) };
  return (await session.generate({ model: "", messages, json }, FIXED)).text;
}

export async function failureOf(call: Promise<unknown>) {
  const error = await call.then(
    () => "no failure",
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(AIError);
  return error as AIError;
}

export const WEATHER = {
  name: "weather",
  description: "Forecasts",
  parameters: { type: "object", properties: {} },
};

export function parseSchema(text: string) {
  return runAtOnce(readSchema(text, "the schema"));
}
