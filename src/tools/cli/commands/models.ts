import type { Command } from "commander";
import {
  CAPABILITIES,
  formatUsd,
  pricesTokens,
  tiersOf,
  type CatalogueSnapshot,
  type ModelEntry,
  type ProviderEntry,
  type TokenPrices,
} from "../../../ai/index.js";
import { count } from "../../../support/words.js";
import { positiveNumber } from "../flag-values.js";
import type { CommandInvocation } from "../invocation.js";
import { withCurrentProject, type ProjectFlags } from "../project.js";
import { addProjectFlags } from "../run-flags.js";
import { formatTable } from "../terminal.js";

interface Flags extends ProjectFlags {
  readonly refresh?: boolean;
  readonly json?: boolean;
  readonly timeout?: number;
}

const UNKNOWN = "-";
const HEADER = ["MODEL", "SOURCE", "WINDOW", "PER 1M IN / OUT", "CAPABILITIES", "STATUS"];

export function addModelsCommand(cli: Command, invocation: CommandInvocation): void {
  const command = cli
    .command("models")
    .description("list the models that are known, with their windows, prices and capabilities")
    .option("--refresh", "also ask each provider which models it has")
    .option("--timeout <seconds>", "how long a provider may take (default: 5)", positiveNumber)
    .option("--json", "write the catalogue as JSON")
    .addHelpText("after", "\nExample:\n  aifx models --refresh --env-file .env");
  addProjectFlags(command).action((flags: Flags) =>
    withCurrentProject(flags, invocation, async (engine) => {
      const { models } = engine.services.ai;
      const { signal } = invocation;
      try {
        const timeoutMs = flags.timeout && flags.timeout * 1000;
        if (flags.refresh) await models.refresh({ signal, timeoutMs });
      } catch (error) {
        if (signal.aborted) return;
        throw error;
      }
      const snapshot = models.snapshot();
      process.stdout.write(
        flags.json ? `${JSON.stringify(snapshot, null, 2)}\n` : render(snapshot, flags),
      );
    }),
  );
}

function render({ models, providers }: CatalogueSnapshot, { refresh }: Flags): string {
  const none = refresh
    ? "No model is declared, and none was found.\n"
    : "No model is declared. Add [[ai_model]] to aifx.toml, or ask the providers with --refresh.\n";
  const table = models.length > 0 ? formatTable([HEADER, ...models.map(rowOf)]) : none;
  if (!refresh) return table;
  const asked = providers.filter(({ name }) => name !== "stub");
  return `${table}\n${formatTable([["PROVIDER", "INVENTORY"], ...asked.map(inventoryRow)])}`;
}

function rowOf(entry: ModelEntry): string[] {
  const { contextWindow = UNKNOWN, loadedWindow, capabilities, status, reason } = entry;
  const known = CAPABILITIES.filter((name) => capabilities[name] !== undefined);
  return [
    entry.name,
    entry.origin + (entry.listed === false ? ", not listed" : ""),
    `${contextWindow}${loadedWindow ? ` (loaded: ${loadedWindow})` : ""}`,
    pricesOf(entry),
    known.map((name) => (capabilities[name] ? name : `no ${name}`)).join(", ") || UNKNOWN,
    reason ? `${status}: ${reason}` : status,
  ];
}

function pricesOf({ cost = {} }: ModelEntry): string {
  const parts = [
    ...(pricesTokens(cost) ? [inAndOut(cost)] : []),
    ...(cost.perCallUsd === undefined ? [] : [`${formatUsd(cost.perCallUsd)} a call`]),
  ];
  const tiers = tiersOf(cost).map((tier) => `${inAndOut(tier)} above ${tier.aboveInputTokens}`);
  return [parts.join(" + ") || UNKNOWN, ...tiers].join("; ");
}

function inAndOut({ inputPer1mUsd, outputPer1mUsd }: TokenPrices): string {
  const prices = [inputPer1mUsd, outputPer1mUsd];
  return prices.map((price) => (price === undefined ? UNKNOWN : formatUsd(price))).join(" / ");
}

function inventoryRow({ name, inventory: { state, reason, models = 0 } }: ProviderEntry): string[] {
  if (state === "listed") return [name, count(models, "model")];
  return [name, state === "unsupported" ? "keeps no list" : `${state}: ${reason}`];
}
