import { readVariable, VARIABLE_REFERENCE, type Environment } from "../../ai/index.js";
import { GivenSecrets } from "../../data/secrets/given-secrets.js";
import { McpFailure } from "./failure.js";

/** Reads the variables that a server is given. */
export class Variables {
  readonly secrets = new GivenSecrets();

  constructor(
    private readonly env: Environment,
    private readonly warn: (problem: string) => void,
  ) {}

  /** Fills in each `${NAME}`. `setting` is the variable or header whose value this is. */
  fill(template: string, setting = ""): string {
    const filled = template.replace(VARIABLE_REFERENCE, (_, name: string) => {
      const value = readVariable(this.env, name);
      if (value === undefined) throw new McpFailure(`needs the variable ${name}, which is not set`);
      this.secrets.add(name, value);
      return value;
    });
    this.secrets.addIfSecret(setting, filled);
    return filled;
  }

  /** The variables of these names that are set. */
  pass(names: readonly string[]): [string, string][] {
    return names.flatMap((name): [string, string][] => {
      const value = this.env[name];
      if (typeof value !== "string") {
        this.warn(`starts without the variable ${name}, which is not set`);
        return [];
      }
      this.secrets.add(name, value.trim());
      return [[name, value]];
    });
  }
}
