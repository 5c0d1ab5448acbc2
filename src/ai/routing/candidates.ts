/** The first stage: from a name, an alias or a role to the models that a policy puts forward. */
import { didYouMean, listNames } from "../../support/words.js";
import type { Registry, Target } from "../catalogue/registry.js";
import { modelKey } from "../model/backend.js";
import { AIError, amend } from "../model/error.js";
import { followAliases, MODEL_ROLES, ROUTE_PREFIX } from "../model/policy.js";
import type { Route, RoutingConfig } from "../model/policy.js";
import { isOpenRouter } from "../providers/openrouter/index.js";

export class Names {
  constructor(
    private readonly registry: Registry,
    private readonly config: RoutingConfig,
    private readonly defaultModel: string,
  ) {}

  isAlias(name: string): boolean {
    return this.config.aliases?.has(name) === true || this.isOpenRole(name);
  }

  /** Throws `ModelNotAllowed` if a script may not write this name. The host may write any. */
  requireNameable(name: string): void {
    const { aliasOnly, aliases } = this.config;
    if (!aliasOnly || name === "" || this.isAlias(name) || this.isRoute(name)) return;
    const known = [...new Set([...(aliases?.keys() ?? []), ...MODEL_ROLES])];
    const hint = didYouMean(name, known) ?? `the aliases are ${listNames(known)}`;
    const message = `\`${name}\` is not an alias, and the manifest sets \`alias_only\`; ${hint}`;
    throw new AIError("ModelNotAllowed", message);
  }

  /** The name of a model or a route, or "" if it comes to a default that nobody chose. */
  expand(name: string): string {
    const { aliases } = this.config;
    const followed = followAliases(name, aliases);
    const isDefault = followed === "" || this.isOpenRole(followed);
    return isDefault ? followAliases(this.defaultModel, aliases) : followed;
  }

  isRoute(name: string): boolean {
    if (!name.startsWith(ROUTE_PREFIX)) return false;
    const isDeclared = this.config.routes?.has(name.slice(ROUTE_PREFIX.length));
    return isDeclared === true || !this.registry.provider("route");
  }

  /** Throws `ProviderNotFound` if the manifest has no such route. */
  route(name: string): Route {
    const { routes = new Map<string, Route>() } = this.config;
    const route = routes.get(name.slice(ROUTE_PREFIX.length));
    if (route) return route;
    const known = Array.from(routes.keys(), (each) => ROUTE_PREFIX + each);
    const hint =
      known.length === 0
        ? "declare it in an `[[ai_route]]` block of aifx.toml"
        : (didYouMean(name, known) ?? `the manifest has ${listNames(known)}`);
    throw new AIError("ProviderNotFound", `there is no route \`${name}\`; ${hint}`);
  }

  /** For an expanded name. Throws `ProviderNotFound` unless it is that of exactly one model. */
  target(name: string): Target {
    if (this.isRoute(name)) {
      throw new AIError("ProviderNotFound", `\`${name}\` is a route, but a model is needed here`);
    }
    try {
      return this.registry.resolve(name);
    } catch (error) {
      const hint = name && didYouMean(name, this.config.aliases?.keys() ?? []);
      if (!hint || !(error instanceof AIError)) throw error;
      throw amend(error, { message: `there is no model or alias \`${name}\`; ${hint}` });
    }
  }

  /** The same for an entry of a list, which may be an alias, `PROVIDER/*` or `*`. */
  targets(entry: string): Target[] {
    const name = this.expand(entry);
    if (name === "*") return this.registry.routable();
    if (!name.endsWith("/*")) return [this.target(name)];
    const { backend, model } = this.target(name);
    const start = model.slice(0, -1);
    return this.registry
      .routable()
      .filter((each) => each.backend === backend && each.model.startsWith(start));
  }

  /** A role gives way to a provider or a model of the same name. */
  private isOpenRole(name: string): boolean {
    if (!MODEL_ROLES.includes(name)) return false;
    try {
      this.registry.resolve(name);
      return false;
    } catch {
      return true;
    }
  }
}

export interface Candidate extends Target {
  /** OpenRouter's upstream hosts, in order. */
  readonly hosts?: string[];
}

/** A model that was ruled out, or that failed. */
export interface Rejection {
  readonly name: string;
  readonly error: AIError;
}

/** Each model once, in the order written. An entry that leads to none is added to `rejections`. */
export function listCandidates(
  entries: readonly string[],
  names: Names,
  rejections: Rejection[],
): Candidate[] {
  const byKey = new Map<string, Candidate>();
  let hosts: string[] | undefined;
  for (const entry of entries) {
    if (hosts && mayBeHost(entry, names)) {
      hosts.push(entry);
      continue;
    }
    for (const target of targetsOf(entry, names, rejections)) {
      const key = modelKey(target.backend, target.model);
      if (byKey.has(key)) continue;
      if (isOpenRouter(target)) byKey.set(key, { ...target, hosts: (hosts = []) });
      else byKey.set(key, target);
    }
  }
  return [...byKey.values()];
}

/** After an OpenRouter model, such an entry is one of its upstream hosts. */
export function mayBeHost(entry: string, names: Names): boolean {
  return !entry.includes("/") && entry !== "*" && !names.isAlias(entry);
}

function targetsOf(entry: string, names: Names, rejections: Rejection[]): Target[] {
  try {
    const targets = names.targets(entry);
    if (targets.length > 0) return targets;
    const message = `\`${entry}\` matches no model that is declared or promoted`;
    const error = new AIError("ModelNotFound", message);
    rejections.push({ name: entry, error });
  } catch (error) {
    if (!(error instanceof AIError)) throw error;
    rejections.push({ name: entry, error });
  }
  return [];
}

/** The error for a call that no model answered. With several, it gives the reason of each. */
export function noAnswer(rejections: readonly Rejection[], last?: AIError): AIError {
  if (rejections.length === 1) return rejections[0]!.error;
  const codes = new Set(rejections.map(({ error }) => error.code));
  const code = last?.code ?? (codes.size === 1 ? [...codes][0]! : "ModelNotAllowed");
  const reasons = rejections.map(
    ({ name, error }) => `\n  ${name}: ${error.code}: ${error.message.replaceAll("\n", "\n    ")}`,
  );
  const heading = last ? "no candidate could answer:" : "every candidate was ruled out:";
  return new AIError(code, heading + reasons.join(""), last?.toJSON());
}
