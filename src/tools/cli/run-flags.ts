/** The flags that say what a run may do and spend, for each command that runs scripts. */
import { statSync } from "node:fs";
import { InvalidArgumentError, type Command } from "commander";
import {
  CAPABILITIES,
  collectSamplers,
  PREFERENCES,
  profileProblem,
  SAMPLER_NAMES,
  SAMPLERS,
  unmetRange,
  type AIOptions,
  type Capability,
  type Preference,
  type SamplerName,
  type Sampling,
} from "../../ai/index.js";
import { allowedHostProblem } from "../../effects/net/allowed-hosts.js";
import type { RunOptions } from "../../runtime/api.js";
import type { Engine } from "../../runtime/engine.js";
import type { Entry } from "../../runtime/entry.js";
import type { CompiledProgram } from "../../runtime/program.js";
import { DEFAULT_CLI_MEMORY_MB } from "../../support/limits.js";
import { STANDARD_EFFECTS } from "../../support/standard-effects.js";
import { didYouMean, listNames } from "../../support/words.js";
import { commaList, dollars, positiveNumber, signedNumber, wholeNumber } from "./flag-values.js";
import { Refusal } from "./invocation.js";
import type { ProjectFlags } from "./project.js";

export interface RunFlags extends ProjectFlags, RoutingFlags, Sampling {
  readonly ai?: string;
  readonly system?: string;
  readonly maxTokens?: number;
  readonly retries?: number;
  readonly sampling?: string;
  readonly reasoningEffort?: string;
  readonly caps?: readonly string[];
  readonly fsRoot?: string;
  readonly allowHost?: readonly string[];
  readonly allowEnv?: readonly string[];
  readonly timeout?: number;
  readonly maxSteps?: number;
  readonly maxMemory?: number;
  readonly maxCalls?: number;
  readonly maxCost?: number;
  readonly maxTotalTokens?: number;
}

const DEFAULT_CAPS = ["IO", "AI", "Clock", "Rand"];

export function addProjectFlags(command: Command): Command {
  return command
    .option("--manifest <path>", "the manifest (default: the nearest aifx.toml or ailang.toml)")
    .option("--env-file <path>", "a file of NAME=value lines, for variables that are not set");
}

export function addRunFlags(command: Command): Command {
  addProjectFlags(command)
    .optionsGroup("Models:")
    .option("--ai <model>", "the default model, as provider/model")
    .option("--system <text>", "a system prompt for every call")
    .option("--max-tokens <n>", "the most tokens in one reply", wholeNumber(1))
    .option("--retries <n>", "retries after a retryable failure (default: 2)", wholeNumber(0))
    .option("--reasoning-effort <effort>", "such as none, low, medium or high")
    .optionsGroup("Sampling:")
    .option("--sampling <name>", "a profile of the manifest, which the flags below override");
  for (const name of SAMPLER_NAMES) {
    const { key, description } = SAMPLERS[name];
    command.option(`--${key.replaceAll("_", "-")} <n>`, description, sampler(name));
  }
  return addRoutingFlags(command)
    .optionsGroup("Capabilities:")
    .option(
      "--caps <effects>",
      `the exact grant (default: ${DEFAULT_CAPS.join(",")} and the manifest's)`,
      capabilities,
    )
    .option("--fs-root <dir>", "the folder that FS stays under (default: this one)", folder)
    .option("--allow-host <host>", "a host, or host:port, that Net may reach", hosts)
    .option("--allow-env <name>", "a variable that Env may read", commaList)
    .optionsGroup("Limits:")
    .option("--timeout <seconds>", "the time for the whole run", positiveNumber)
    .option("--max-steps <n>", "steps of the interpreter", wholeNumber(0))
    .option(
      "--max-memory <mb>",
      `memory held at one time (default: ${DEFAULT_CLI_MEMORY_MB})`,
      positiveNumber,
    )
    .option("--max-calls <n>", "requests to models, retries included", wholeNumber(0))
    .option("--max-cost <usd>", "what models may cost, in US dollars", dollars)
    .option("--max-total-tokens <n>", "tokens of input and output, over all calls", wholeNumber(0));
}

export function runOptionsOf(flags: RunFlags, engine: Engine, signal: AbortSignal): RunOptions {
  const { ai: model, system, maxTokens, retries, timeout, sampling } = flags;
  const problem = profileProblem(engine.manifest?.ai.profiles, sampling);
  if (problem) throw new Refusal(`--sampling: ${problem}`);
  return {
    caps: flags.caps ?? [...new Set([...DEFAULT_CAPS, ...(engine.manifest?.caps ?? [])])],
    ai: {
      model,
      system,
      maxTokens,
      retries,
      sampling,
      reasoningEffort: flags.reasoningEffort || undefined,
      ...routingOptionsOf(flags),
      ...collectSamplers((name) => flags[name]),
    },
    limits: {
      steps: flags.maxSteps,
      memoryMb: flags.maxMemory ?? DEFAULT_CLI_MEMORY_MB,
      timeoutMs: timeout === undefined ? undefined : timeout * 1000,
      calls: flags.maxCalls,
      costUsd: flags.maxCost,
      tokens: flags.maxTotalTokens,
    },
    fsRoot: flags.fsRoot,
    allowHosts: flags.allowHost,
    allowEnv: flags.allowEnv,
    signal,
  };
}

/** Refuses an entry that needs a capability or a mode that it lacks, with the flag to add. */
export function requireGrant(
  program: CompiledProgram,
  entry: Entry,
  { caps = [], ai }: RunOptions,
): void {
  program.requireGrant(entry, caps, () => `run it with \`--caps ${entry.effects.join(",")}\``);
  requireRouteable(entry, ai);
}

function sampler(name: SamplerName): (text: string) => number {
  return (text) => {
    const value = signedNumber(text);
    const range = unmetRange(name, value);
    if (range) throw new InvalidArgumentError(`It must be ${range}.`);
    return value;
  };
}

function capabilities(text: string, earlier?: readonly string[]): string[] {
  const caps = commaList(text, earlier);
  const unknown = caps.find((name) => !STANDARD_EFFECTS.includes(name));
  if (unknown === undefined) return caps;
  const hint = didYouMean(unknown, STANDARD_EFFECTS) ?? `there are ${listNames(STANDARD_EFFECTS)}.`;
  throw new InvalidArgumentError(`There is no effect \`${unknown}\`; ${hint}`);
}

function hosts(text: string, earlier?: readonly string[]): string[] {
  const entries = commaList(text, earlier);
  const problem = entries.map(allowedHostProblem).find(Boolean);
  if (problem) throw new InvalidArgumentError(problem);
  return entries;
}

function folder(path: string): string {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return path;
  throw new InvalidArgumentError("There is no such folder.");
}

// The flags that make a run's routing policy.

interface RoutingFlags {
  readonly routingFallback?: readonly string[];
  readonly routingRequire?: readonly Capability[];
  readonly routingPrefer?: Preference;
  readonly routingMaxPrice?: number;
  readonly routingLocalFirst?: boolean;
  readonly allowRouting?: boolean;
}

function addRoutingFlags(command: Command): Command {
  return command
    .optionsGroup("Routing, for calls in AI[mode=routeable]:")
    .option("--routing-fallback <models>", "models to try after the one asked for", commaList)
    .option("--routing-require <caps>", `among ${CAPABILITIES.join(", ")}`, modelCapabilities)
    .option("--routing-prefer <what>", PREFERENCES.join(", "), (text) => oneOf(PREFERENCES, text))
    .option("--routing-max-price <usd>", "the most that a million tokens may cost", dollars)
    .option("--routing-local-first", "try models on this machine before others")
    .option("--allow-routing", "treat every fixed function as routeable");
}

function routingOptionsOf(flags: RoutingFlags): Pick<AIOptions, "routing" | "allowRouting"> {
  const routing = {
    fallback: flags.routingFallback,
    require: flags.routingRequire,
    prefer: flags.routingPrefer,
    maxPrice: flags.routingMaxPrice,
    localFirst: flags.routingLocalFirst,
  };
  const isSet = Object.values(routing).some((value) => value !== undefined);
  return { routing: isSet ? routing : undefined, allowRouting: flags.allowRouting };
}

/** The flags would do nothing, and the user would count on a fallback that never comes. */
function requireRouteable(entry: Entry, { routing, allowRouting }: AIOptions = {}): void {
  if (!routing || allowRouting || entry.mode !== "fixed") return;
  throw new Refusal(
    `\`${entry.global.name}\` calls models in fixed mode, so the \`--routing-*\` flags can't apply; ` +
      "declare it with `! {AI[mode=routeable]}`, " +
      "or pass `--allow-routing` to treat every fixed function as routeable",
  );
}

function modelCapabilities(text: string, earlier?: readonly Capability[]): Capability[] {
  return commaList(text, earlier).map((name) => oneOf(CAPABILITIES, name));
}

function oneOf<Word extends string>(words: readonly Word[], text: string): Word {
  const word = words.find((each) => each === text);
  if (word) return word;
  const hint = didYouMean(text, words);
  const choices = `It must be ${listNames(words, "or")}`;
  throw new InvalidArgumentError(hint ? `${choices}; ${hint}` : `${choices}.`);
}
