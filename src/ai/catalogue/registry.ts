import { nearestName } from "../../support/words.js";
import type { Backend } from "../model/backend.js";
import { AIError } from "../model/error.js";
import type { Catalogue, ModelFacts } from "./catalogue.js";

/** A provider, and its own name for a model. */
export interface Target {
  readonly backend: Backend;
  readonly model: string;
  /** As they were when the target was resolved. */
  readonly facts: ModelFacts;
}

/** The providers of a client, and the rules for naming a model. */
export class Registry {
  private readonly byName: ReadonlyMap<string, Backend>;

  /** Of two with one name, the later wins. */
  constructor(
    backends: readonly Backend[],
    readonly catalogue: Catalogue,
  ) {
    this.byName = new Map(backends.map((backend) => [backend.name, backend]));
  }

  get backends(): Backend[] {
    return [...this.byName.values()];
  }

  /** By its name or another name for it. */
  provider(name: string): Backend | undefined {
    return this.byName.get(name) ?? this.backends.find(({ aliases }) => aliases?.includes(name));
  }

  target(backend: Backend, model: string): Target {
    return { backend, model, facts: this.catalogue.factsOf(backend, model) };
  }

  /**
   * What routing may choose among where nobody has named a model: those declared or promoted,
   * whatever their status.
   */
  routable(): Target[] {
    return this.backends
      .flatMap((backend) =>
        this.catalogue.modelsOf(backend).map((model) => this.target(backend, model)),
      )
      .filter(({ facts }) => facts.origin === "declared" || facts.origin === "promoted");
  }

  /** Throws `ProviderNotFound` unless the name leads to exactly one target. */
  resolve(name: string): Target {
    if (name === "") {
      const remedy = "pass --ai PROVIDER/MODEL, or set `default` under [ai] in aifx.toml";
      throw new AIError("ProviderNotFound", `no model was chosen: ${remedy}`);
    }
    const end = name.indexOf(name.startsWith("openrouter:") ? ":" : "/");
    const isBare = end < 0;
    const [prefix, model] = isBare ? [name, ""] : [name.slice(0, end), name.slice(end + 1)];
    const backend = this.provider(prefix);
    if (backend) return this.target(backend, model || soleModel(backend));

    const owners = this.ownersOf(name, isBare);
    if (owners.length === 1) return this.target(owners[0]!, name);
    if (owners.length === 0) throw this.unknown(prefix, isBare);
    const candidates = owners.map((owner) => `\`${owner.name}/${name}\``).join(" or ");
    throw new AIError("ProviderNotFound", `\`${name}\` is ambiguous: write ${candidates}`);
  }

  /** An inventory comes last, so that a refresh never changes what a working name means. */
  private ownersOf(name: string, isBare: boolean): Backend[] {
    const { backends, catalogue } = this;
    const claims: ((backend: Backend) => unknown)[] = [
      ({ allowedModels, modelPrefixes }) =>
        allowedModels?.includes(name) ||
        (isBare && modelPrefixes?.some((start) => name.startsWith(start))),
      (backend) => catalogue.configOf(backend, name),
      // With a slash, it would be an unknown prefix that leads to a service nobody named.
      (backend) => isBare && catalogue.discovered(backend, name),
    ];
    for (const claim of claims) {
      const owners = backends.filter(claim);
      if (owners.length > 0) return owners;
    }
    return [];
  }

  private unknown(prefix: string, isBare: boolean): AIError {
    const providers = [...this.byName.keys()];
    const listed = isBare ? this.backends.flatMap(({ allowedModels }) => allowedModels ?? []) : [];
    const nearest = nearestName(prefix, [...providers, ...listed]);
    const problem = isBare
      ? `no provider is known to have the model \`${prefix}\`; write PROVIDER/MODEL`
      : `there is no provider \`${prefix}\``;
    const hint = nearest ? `Did you mean \`${nearest}\`?` : `Providers: ${providers.join(", ")}`;
    return new AIError("ProviderNotFound", `${problem}. ${hint}`);
  }
}

/** The model meant by a provider's name alone. */
function soleModel({ name, allowedModels = [], needsModel }: Backend): string {
  if (allowedModels.length === 1) return allowedModels[0]!;
  if (allowedModels.length === 0 && !needsModel) return "";
  const example = `${name}/${allowedModels[0] ?? "MODEL"}`;
  const message = `no model was chosen: \`${name}\` is a provider; write \`${example}\``;
  throw new AIError("ProviderNotFound", message, { provider: name });
}
