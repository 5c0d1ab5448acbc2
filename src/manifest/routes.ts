import { builtInProviders, followAliases, ROUTE_PREFIX } from "../ai/index.js";
import type { Policy, ProviderConfig, Route, RoutingConfig, Rule } from "../ai/index.js";
import { didYouMean, listNames } from "../support/words.js";
import { quoteKey, validItems, type KeyPath, type ManifestDocument } from "./document.js";
import type { LoadedPackage } from "./packages.js";
import type { PolicyData, RouteData } from "./schema.js";

const ROOT_ONLY: readonly KeyPath[] = [["ai_route"], ["ai", "aliases"], ["ai", "alias_only"]];

interface Context {
  readonly document: ManifestDocument;
  readonly providers: readonly string[];
  readonly aliases: ReadonlyMap<string, string>;
  /** Makes the path in the name of a stub file absolute. */
  readonly locate: (model: string) => string;
}

/** The root manifest's routes, aliases and health settings. */
export function readRouting(
  { data, document }: LoadedPackage,
  declared: readonly ProviderConfig[],
  locate: Context["locate"],
): RoutingConfig {
  const {
    aliases: table = {},
    alias_only: aliasOnly,
    health = {},
    concurrency = {},
  } = data.ai ?? {};
  const providers = [...builtInProviders(), ...declared.map(({ name }) => name)];
  const aliases = readAliases(document, table);
  const context = { document, providers, aliases, locate };
  const routes = readRoutes(data.ai_route ?? [], context);
  for (const [name, meaning] of aliases)
    checkMeaning(["ai", "aliases", name], meaning, routes, context);
  if (data.ai?.default?.startsWith(ROUTE_PREFIX))
    checkMeaning(["ai", "default"], data.ai.default, routes, context);
  for (const name of Object.keys(concurrency))
    checkProvider(["ai", "concurrency", name], name, context);
  return {
    routes,
    aliases: new Map(Array.from(aliases, ([name, meaning]) => [name, locate(meaning)])),
    aliasOnly,
    health: {
      failures: health.failures,
      cooldownMs: health.cooldown_ms,
      probeIntervalMs: health.probe_interval_ms,
    },
    concurrency: new Map(Object.entries(concurrency)),
  };
}

/** Installing a package must not be able to change where a prompt goes. */
export function ignoreRouting({ document }: LoadedPackage): void {
  for (const path of ROOT_ONLY.filter((each) => document.has(each))) {
    document.warn(path, {
      code: "manifest-unknown-key",
      message: `${quoteKey(path)} is ignored in a dependency`,
      at: "key",
      help: "only the root manifest decides which model answers; copy it there to use it",
    });
  }
}

function readRoutes(
  blocks: readonly (RouteData | undefined)[],
  context: Context,
): Map<string, Route> {
  const routes = new Map<string, Route>();
  for (const [index, block] of blocks.entries()) {
    if (!block) continue;
    const path = ["ai_route", index];
    const own = readPolicy(block, path, block.candidates, context);
    const rules = (block.rule ?? []).flatMap((rule, number): Rule[] => {
      if (!rule) return [];
      const candidates = rule.candidates ?? block.candidates;
      const changes = readPolicy(rule, [...path, "rule", number], candidates, context);
      return [{ tags: [...new Set(validItems(rule.tags))], priority: rule.priority ?? 0, changes }];
    });
    if (block.name === undefined) continue;
    if (routes.has(block.name)) {
      context.document.error([...path, "name"], {
        code: "manifest-value",
        message: `the route \`${block.name}\` is declared twice`,
        help: "rename one, or merge the two blocks",
      });
    }
    routes.set(block.name, { candidates: [], fallback: true, ...own, rules });
  }
  return routes;
}

/** Holds only the keys that were written. `weighed` are the candidates that its weights are for. */
function readPolicy(
  data: PolicyData,
  path: KeyPath,
  weighed: PolicyData["candidates"],
  context: Context,
): Partial<Policy> {
  const { locate } = context;
  if (data.candidates) checkCandidates([...path, "candidates"], data.candidates, context);
  const weights = Object.entries(data.weights ?? {});
  for (const [name] of weights) {
    if (weighed) checkWeight([...path, "weights", name], name, validItems(weighed), context);
  }
  const policy: Partial<Policy> = {
    candidates: data.candidates && validItems(data.candidates).map(locate),
    fallback: data.fallback,
    require: data.require && validItems(data.require),
    maxPrice: data.max_price,
    prefer: data.prefer,
    localFirst: data.local_first,
    weights:
      data.weights && Object.fromEntries(weights.map(([name, weight]) => [locate(name), weight])),
  };
  return Object.fromEntries(Object.entries(policy).filter(([, value]) => value !== undefined));
}

function checkCandidates(
  path: KeyPath,
  names: readonly (string | undefined)[],
  context: Context,
): void {
  const { document, aliases } = context;
  if (names.length === 0) {
    document.error(path, {
      code: "manifest-value",
      message: `${quoteKey(path)} is empty, so nothing could answer`,
      help: 'name a model, or write `["*"]` for all that are declared',
    });
  }
  for (const [index, name] of names.entries()) {
    if (name === undefined) continue;
    if (!namesRoute(followAliases(name, aliases), context)) {
      checkModel([...path, index], name, context);
      continue;
    }
    document.error([...path, index], {
      code: "manifest-value",
      message: `\`${name}\` is a route, and a route's candidates must be models`,
      help: "list its candidates here instead",
    });
  }
}

function checkWeight(
  path: KeyPath,
  name: string,
  candidates: readonly string[],
  { document }: Context,
): void {
  if (candidates.includes(name)) return;
  document.error(path, {
    code: "manifest-value",
    message: `\`${name}\` has a weight, but is not among the candidates`,
    at: "key",
    help: didYouMean(name, candidates) ?? `they are ${listNames(candidates)}`,
  });
}

function checkMeaning(
  path: KeyPath,
  name: string,
  routes: ReadonlyMap<string, Route>,
  context: Context,
): void {
  if (!namesRoute(name, context)) return checkModel(path, name, context);
  const known = Array.from(routes.keys(), (each) => ROUTE_PREFIX + each);
  if (known.includes(name)) return;
  context.document.error(path, {
    code: "manifest-value",
    message: `there is no route \`${name}\``,
    help: didYouMean(name, known) ?? "declare it in an `[[ai_route]]` block",
  });
}

function checkModel(path: KeyPath, name: string, context: Context): void {
  const prefix = /^([^/:]+)\//.exec(name)?.[1];
  if (prefix !== undefined) checkProvider(path, prefix, context);
}

/** A host may supply providers of its own, so only a near miss is reported. */
function checkProvider(path: KeyPath, name: string, { document, providers }: Context): void {
  const help = providers.includes(name) ? undefined : didYouMean(name, providers);
  if (help === undefined) return;
  const message = `there is no provider \`${name}\`, unless a host supplies one`;
  document.warn(path, { code: "manifest-value", message, help });
}

function namesRoute(name: string, { providers }: Context): boolean {
  return name.startsWith(ROUTE_PREFIX) && !providers.includes("route");
}

/** The entries of `[ai.aliases]` that are sound, so that following them always ends. */
function readAliases(
  document: ManifestDocument,
  table: Readonly<Record<string, string>>,
): Map<string, string> {
  const aliases = new Map<string, string>();
  for (const [name, meaning] of Object.entries(table)) {
    const path = ["ai", "aliases", name];
    if (!/^[^\s/*]+$/.test(name)) {
      document.error(path, {
        code: "manifest-value",
        message: `the name of the alias ${quoteKey(path)} must be one word with no slash or star`,
        at: "key",
        help: 'write it like `fast = "my-llm/my-model"`',
      });
      continue;
    }
    const chain = [name, meaning];
    while (aliases.has(chain.at(-1)!)) chain.push(aliases.get(chain.at(-1)!)!);
    if (chain.at(-1) !== name) {
      aliases.set(name, meaning);
      continue;
    }
    document.error(path, {
      code: "manifest-value",
      message: `the alias \`${name}\` leads back to itself: ${chain.join(" → ")}`,
      help: "make one of them name a model, as PROVIDER/MODEL",
    });
  }
  return aliases;
}
