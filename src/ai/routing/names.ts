/** From the name in a request to a model or a route: aliases, roles and the run's default. */
import { didYouMean, listNames } from "../../support/words.js";
import { AIError, amend } from "../errors/ai-error.js";
import type { Registry, Target } from "../registry.js";
import { followAliases, ROLES, ROUTE_PREFIX, type Route, type RoutingConfig } from "./policy.js";

export function nameOf({ backend, model }: Pick<Target, "backend" | "model">): string {
  return model ? `${backend.name}/${model}` : backend.name;
}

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
    const known = [...new Set([...(aliases?.keys() ?? []), ...ROLES])];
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
    if (!ROLES.includes(name)) return false;
    try {
      this.registry.resolve(name);
      return false;
    } catch {
      return true;
    }
  }
}
