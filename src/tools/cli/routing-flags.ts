/** The flags that make a run's routing policy. */
import { InvalidArgumentError, type Command } from "commander";
import { CAPABILITIES, PREFERENCES } from "../../ai/index.js";
import type { AIOptions, Capability, Preference } from "../../ai/index.js";
import type { Entry } from "../../runtime/entry.js";
import { didYouMean, listNames } from "../../support/words.js";
import { Refusal } from "./exit.js";
import { commaList, dollars } from "./flag-values.js";

export interface RoutingFlags {
  readonly routingFallback?: readonly string[];
  readonly routingRequire?: readonly Capability[];
  readonly routingPrefer?: Preference;
  readonly routingMaxPrice?: number;
  readonly routingLocalFirst?: boolean;
  readonly allowRouting?: boolean;
}

export function addRoutingFlags(command: Command): Command {
  return command
    .optionsGroup("Routing, for calls in AI[mode=routeable]:")
    .option("--routing-fallback <models>", "models to try after the one asked for", commaList)
    .option("--routing-require <caps>", `among ${CAPABILITIES.join(", ")}`, capabilities)
    .option("--routing-prefer <what>", PREFERENCES.join(", "), (text) => oneOf(PREFERENCES, text))
    .option("--routing-max-price <usd>", "the most that a million tokens may cost", dollars)
    .option("--routing-local-first", "try models on this machine before others")
    .option("--allow-routing", "treat every fixed function as routeable");
}

export function routingOptionsOf(flags: RoutingFlags): Pick<AIOptions, "routing" | "allowRouting"> {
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
export function requireRouteable(entry: Entry, { routing, allowRouting }: AIOptions = {}): void {
  if (!routing || allowRouting || entry.mode !== "fixed") return;
  throw new Refusal(
    `\`${entry.global.name}\` calls models in fixed mode, so the \`--routing-*\` flags can't apply; ` +
      "declare it with `! {AI[mode=routeable]}`, " +
      "or pass `--allow-routing` to treat every fixed function as routeable",
  );
}

function capabilities(text: string, earlier?: readonly Capability[]): Capability[] {
  return commaList(text, earlier).map((name) => oneOf(CAPABILITIES, name));
}

function oneOf<Word extends string>(words: readonly Word[], text: string): Word {
  const word = words.find((each) => each === text);
  if (word) return word;
  const hint = didYouMean(text, words);
  const choices = `It must be ${listNames(words, "or")}`;
  throw new InvalidArgumentError(hint ? `${choices}; ${hint}` : `${choices}.`);
}
