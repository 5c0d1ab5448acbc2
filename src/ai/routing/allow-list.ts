import { listNames } from "../../support/words.js";
import { modelKey } from "../catalogue/knowledge.js";
import { AIError } from "../errors/ai-error.js";
import type { Target } from "../registry.js";
import { listCandidates } from "./candidates.js";
import { nameOf, type Names } from "./names.js";
import { candidatesOf } from "./policy.js";

/** The models that a run may reach. It goes by where a name leads, however it is spelt. */
export class AllowList {
  private readonly models = new Set<string>();
  private readonly prefixes: string[] = [];

  /**
   * Each entry is a model, an alias, a route, `PROVIDER/*` or `*`. Throws `ProviderNotFound` for any
   * other.
   */
  constructor(
    private readonly entries: readonly string[],
    names: Names,
  ) {
    for (const entry of entries) {
      const name = names.expand(entry);
      if (name === "*") this.prefixes.push("");
      else if (name.endsWith("/*")) this.prefixes.push(nameOf(names.target(name)).slice(0, -1));
      else for (const target of modelsNamed(name, names)) this.models.add(keyOf(target));
    }
  }

  objectionTo(target: Target): AIError | undefined {
    const key = keyOf(target);
    if (this.models.has(key) || this.prefixes.some((start) => key.startsWith(start))) {
      return undefined;
    }
    const allowed = listNames(this.entries) || "none";
    const message = `this run may not use \`${nameOf(target)}\`; the models allowed are ${allowed}`;
    return new AIError("ModelNotAllowed", message);
  }
}

/** A route's entry that leads nowhere allows nothing, and is reported when the route is used. */
function modelsNamed(name: string, names: Names): readonly Target[] {
  if (!names.isRoute(name)) return [names.target(name)];
  return listCandidates(candidatesOf(names.route(name)), names, []);
}

function keyOf({ backend, model }: Target): string {
  return modelKey(backend, model);
}
