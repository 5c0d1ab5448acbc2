import { onTestFinished } from "vitest";
import { createRuntime, type RunOptions, type RuntimeOptions } from "../../src/index.js";

/** A runtime with no variables, closed when the running test ends. */
export async function testRuntime(options: RuntimeOptions = {}) {
  const warnings: string[] = [];
  const runtime = await createRuntime({
    env: {},
    onWarning: (text) => warnings.push(text),
    ...options,
  });
  onTestFinished(() => runtime.close());
  return { runtime, warnings };
}

/** Compiles and runs source text with just the capabilities that its entry needs. */
export async function runScript(
  source: string,
  options: RunOptions = {},
  runtimeOptions?: RuntimeOptions,
) {
  const { runtime, warnings } = await testRuntime(runtimeOptions);
  const program = await runtime.compile({ source });
  let stdout = "";
  const result = await program.run({
    caps: program.effects(options.entry),
    stdout: (text) => (stdout += text),
    ...options,
  });
  return { ...result, stdout, warnings };
}
