import { readVariable, VARIABLE_REFERENCE, type Environment } from "../../ai/config.js";
import { hideLikelyKeys, hiderOf } from "../../ai/errors/secrets.js";
import { CREDENTIAL_NAME, MIN_DISTINCT_KEY_LENGTH } from "../../ai/wire/credentials.js";
import { McpFailure } from "./failure.js";

/** Reads what a server is given, and remembers it so as to hide it in what the server says. */
export class Variables {
  private readonly keys: string[] = [];
  private readonly others: string[] = [];

  constructor(
    private readonly env: Environment,
    private readonly warn: (problem: string) => void,
  ) {}

  /** Fills in each `${NAME}`. `setting` is the variable or header whose value this is. */
  fill(template: string, setting = ""): string {
    const filled = template.replace(VARIABLE_REFERENCE, (_, name: string) => {
      const value = readVariable(this.env, name);
      if (value === undefined) throw new McpFailure(`needs the variable ${name}, which is not set`);
      this.remember(name, value);
      return value;
    });
    this.rememberIfKey(setting, filled.replace(/^(?:bearer|basic|token) +/i, ""));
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
      this.remember(name, value.trim());
      return [[name, value]];
    });
  }

  rememberIfKey(name: string, value: string): void {
    if (CREDENTIAL_NAME.test(name)) this.remember(name, value);
  }

  /** Hides every value that could be secret. For failures. */
  hideAll(text: string): string {
    return hideLikelyKeys(hiderOf([...this.keys, ...this.others])(text));
  }

  /** Hides only keys that are too long to occur by chance. For results, which must stay intact. */
  hideKeys(text: string): string {
    return hiderOf(this.keys.filter((key) => key.length >= MIN_DISTINCT_KEY_LENGTH))(text);
  }

  private remember(name: string, value: string): void {
    if (value !== "") (CREDENTIAL_NAME.test(name) ? this.keys : this.others).push(value);
  }
}
