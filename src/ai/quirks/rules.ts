import type { AIConfig, ProviderConfig } from "../config.js";
import type { Quirks } from "./keys.js";

export interface QuirkRule extends Quirks {
  /** Text is a whole name in any case, in which `*` stands for anything. */
  readonly match: string | RegExp;
}

/** A `quirks` table: what holds for a whole provider, and then for some of its models. */
export interface ProviderQuirks extends Quirks {
  readonly models?: readonly QuirkRule[];
}

/** A table as a list of rules. */
export function rulesOf({ models = [], ...shared }: ProviderQuirks = {}): QuirkRule[] {
  return [{ ...shared, match: "*" }, ...models];
}

/** A provider with a manifest's `[ai.quirks.NAME]` laid over its own quirks. */
export function withQuirks(
  provider: ProviderConfig,
  overrides: AIConfig["quirks"],
): ProviderConfig {
  const tables = [provider.name, ...(provider.aliases ?? [])].flatMap(
    (name) => overrides?.get(name) ?? [],
  );
  if (tables.length === 0) return provider;
  return {
    ...provider,
    quirks: { models: [provider.quirks, ...tables].flatMap((table) => rulesOf(table)) },
  };
}

/** Each rule that matches overrides the earlier ones, key by key. */
export function quirksOf(model: string, rules: readonly QuirkRule[]): Quirks {
  const settings = rules
    .filter(({ match }) => (typeof match === "string" ? fits(model, match) : match.test(model)))
    .flatMap((rule) => Object.entries(rule))
    .filter(([key, value]) => key !== "match" && value !== undefined);
  return Object.fromEntries(settings);
}

function fits(model: string, pattern: string): boolean {
  const name = model.toLowerCase();
  const [first = "", ...pieces] = pattern.toLowerCase().split("*");
  const last = pieces.pop();
  if (last === undefined) return name === first;
  if (!name.startsWith(first)) return false;
  let position = first.length;
  for (const piece of pieces) {
    const found = name.indexOf(piece, position);
    if (found < 0) return false;
    position = found + piece.length;
  }
  return name.slice(position).endsWith(last);
}
