import { nearestName } from "../support/spelling.js";
import type { Backend } from "./backend.js";
import { AIError } from "./errors/ai-error.js";

/** A provider, and its own name for a model. */
export interface Target {
  readonly backend: Backend;
  readonly model: string;
}

/** The providers of a client, and the rules for naming a model. */
export class Registry {
  private readonly byName: ReadonlyMap<string, Backend>;

  /** Of two with one name, the later wins. */
  constructor(backends: readonly Backend[]) {
    this.byName = new Map(backends.map((backend) => [backend.name, backend]));
  }

  get backends(): Backend[] {
    return [...this.byName.values()];
  }

  /** Throws `ProviderNotFound` unless the name leads to exactly one target. */
  resolve(name: string): Target {
    if (name === "") {
      const remedy = "pass --ai PROVIDER/MODEL, or set `default` under [ai] in aifx.toml";
      throw new AIError("ProviderNotFound", `no model was chosen: ${remedy}`);
    }
    const [prefix = "", ...rest] = name.replace(/^openrouter:/, "openrouter/").split("/");
    const backend =
      this.byName.get(prefix) ?? this.backends.find(({ aliases }) => aliases?.includes(prefix));
    if (backend) return { backend, model: rest.join("/") || soleModel(backend) };

    const isBare = rest.length === 0;
    const owners = this.backends.filter(
      ({ allowedModels, modelPrefixes }) =>
        allowedModels?.includes(name) ||
        (isBare && modelPrefixes?.some((start) => name.startsWith(start))),
    );
    if (owners.length === 1) return { backend: owners[0]!, model: name };
    if (owners.length === 0) throw this.unknown(prefix, isBare);
    const candidates = owners.map((owner) => `\`${owner.name}/${name}\``).join(" or ");
    throw new AIError("ProviderNotFound", `\`${name}\` is ambiguous: write ${candidates}`);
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
