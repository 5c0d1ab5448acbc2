import { onTestFinished } from "vitest";
import { createRuntime } from "../../../src/index.js";
import type { AIEvent, Provider, ProviderRequest } from "../../../src/index.js";
import type { RunOptions, RuntimeOptions } from "../../../src/index.js";

const IMPORTS = `
import std/ai (
  approvalRequests, approve, call, callImage, callImageBase64, callJson, callResult, deny, generate,
  generateStream, mediaFromBytes, mediaFromUrl, mediaToBytes, step, stepWithCache, stepWithStream,
  user, AIError, Message, Part, Request, StepResult, StreamChunk, ToolChoice
)
import std/ai/streaming (callStream)
import std/bytes (fromString)
`;

/** Compiles a script that has `std/ai` imported. `run` gives what its `main` returns. */
export async function compile(source: string, options: RuntimeOptions = {}) {
  const warnings: string[] = [];
  const events: AIEvent[] = [];
  const printed: string[] = [];
  const onWarning = (message: string) => void warnings.push(message);
  const runtime = await createRuntime({ env: {}, onWarning, ...options });
  onTestFinished(() => runtime.close());
  const program = await runtime.compile({ source: IMPORTS + source });
  const run = (more: RunOptions = {}) =>
    program.run({
      caps: program.effects(),
      stdout: (text) => void printed.push(text),
      onEvent: (event) => void events.push(event),
      ...more,
      ai: { model: "local/m", retries: 0, ...more.ai },
    });
  return { run, warnings, events, printed };
}

/** A script whose `main` is one call. */
export const mainOf = (expression: string, result = "Result[StepResult, AIError]") =>
  `export func main() -> ${result} ! {AI} = ${expression}`;

/** A manifest whose provider `local` speaks `openai_chat` at the server. */
export function manifestFor(server: { url: string }, provider: object = {}, tables: object = {}) {
  const block = {
    schema_version: 1,
    name: "local",
    endpoint: `${server.url}/v1/chat/completions`,
    request_shape: "openai_chat",
    auth: { type: "none" },
  };
  return { manifest: { ai_provider: [{ ...block, ...provider }], ...tables } };
}

/** A host provider named `local`, which keeps what it is asked. */
export function hosted(generate: Provider["generate"], more: Partial<Provider> = {}) {
  const requests: ProviderRequest[] = [];
  const local: Provider = {
    ...more,
    generate(request, context) {
      requests.push(request);
      return generate(request, context);
    },
  };
  return { requests, options: { providers: { local } } };
}

export const ok = (value: unknown) => ({ tag: "Ok", values: [value] });
export const err = (error: object) => ({ tag: "Err", values: [error] });
