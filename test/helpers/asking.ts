import type { RunOptions, RuntimeOptions } from "../../src/index.js";
import { testRuntime } from "./run-script.js";

const SOURCE = `
  import std/ai (generate, user)

  func main(model: string, prompt: string) -> string ! {AI} {
    match generate({model: model, messages: [user(prompt)]}) {
      Ok(reply) => reply.message.content,
      Err(error) => "\${error.code}: \${error.message}"
    }
  }
`;

/** A runtime, and a way to make one fixed call on it that gives the answer or the error as text. */
export async function askingRuntime(options: RuntimeOptions = {}) {
  const { runtime, warnings } = await testRuntime(options);
  const program = await runtime.compile({ source: SOURCE });
  const run = (model: string, more: RunOptions = {}) =>
    program.run({ args: [model, "Hello"], caps: ["AI"], ...more });
  const ask = async (model: string, more?: RunOptions) => (await run(model, more)).value;
  return { runtime, warnings, run, ask };
}

/** An `[[ai_provider]]` that speaks Chat Completions to a test's server. */
export function declared(name: string, url: string, more: object = {}) {
  return {
    schema_version: 1,
    name,
    endpoint: `${url}/v1/chat/completions`,
    request_shape: "openai_chat",
    auth: { type: "none" },
    ...more,
  };
}
