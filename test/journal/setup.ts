import { readFileSync } from "node:fs";
import { join } from "node:path";
import { AIError, RunError, type Provider, type RunOptions } from "../../src/index.js";
import type { RuntimeOptions } from "../../src/index.js";
import { testRuntime } from "../helpers/run-script.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";

export const IMPORTS = `
import std/ai (call, callResult, generate, generateStream, user, Message)
import std/ai/testing (handleAI, reply)
import std/clock (now, sleep)
import std/env (getEnvOr)
import std/fs (appendFile, readFile)
import std/io (exit, readLine)
import std/net (httpGet, httpRequest)
import std/par (parMap)
import std/rand (randInt)
import std/string (join)
`;

export const main = (effects: string, body: string, rest = "") =>
  `${IMPORTS}${rest}\nexport func main() -> string ! {${effects}} { ${body} }`;

export const journalPath = () => join(temporaryFolder(), "run.jsonl");
export const linesOf = (path: string) => readFileSync(path, "utf8").split(/(?<=\n)/);

const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Echoes each prompt for a cent, in two chunks, and fails those that start with `fail`. */
export function echoModel(delay = () => 0) {
  const prompts: string[] = [];
  const provider: Provider = {
    cost: { perCallUsd: 0.01 },
    async generate({ messages }, { onChunk }) {
      const prompt = messages.at(-1)!.content;
      prompts.push(prompt);
      for (const text of ["re ", prompt]) {
        const ms = delay();
        if (ms > 0) await pause(ms);
        await onChunk?.({ type: "content", text });
      }
      if (prompt.startsWith("fail")) throw new AIError("ContextLength", "too long");
      return { text: `re ${prompt}`, usage: { inputTokens: 3, outputTokens: 2 } };
    },
  };
  return { prompts, provider };
}

/** Gives a function that runs the script, and tells how it ended and which prompts it sent. */
export async function runner(source: string, options: RuntimeOptions = {}, delay?: () => number) {
  const { prompts, provider } = echoModel(delay);
  const { runtime, warnings } = await testRuntime({ providers: { echo: provider }, ...options });
  const program = await runtime.compile({ source });
  return async (runOptions: RunOptions) => {
    let stdout = "";
    const ai = runOptions.replay ? undefined : { model: "echo/m", retries: 0 };
    const ending = await program
      .run({ caps: program.effects(), ai, stdout: (text) => (stdout += text), ...runOptions })
      .then(
        ({ value, usage }) => ({ value, usage, error: undefined }),
        (error) => {
          if (!(error instanceof RunError)) throw error;
          return { value: undefined, usage: error.usage, error: `${error.code}: ${error.message}` };
        },
      );
    return { ...ending, stdout, prompts: prompts.splice(0), warnings: warnings.splice(0) };
  };
}
