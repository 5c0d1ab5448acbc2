/** Keeps the secret variables that a row may read out of the batch's output, and out of Restate. */
import { Finder } from "../../data/secrets/finder.js";
import { Hider, type Hide } from "../../data/secrets/hider.js";
import { secretVariables } from "../../data/secrets/rule.js";
import { mark } from "../../journal/marks.js";
import type { RowResult } from "./row.js";
import type { RowOptions, RowScript } from "./run-row.js";

export class RowSecrets {
  readonly inText: Hide;
  private readonly finder: Finder;
  private readonly names: ReadonlyMap<string, string>;

  constructor({ engine }: RowScript, { allowEnv = [] }: RowOptions) {
    const secrets = secretVariables(engine.services.env, allowEnv);
    this.names = new Map([...secrets].map(([name, secret]) => [secret, name]));
    this.finder = new Finder(secrets.values());
    this.inText = this.hider().text;
  }

  /** It warns of a value that it changes, as the text may be no credential at all. */
  inResult(result: RowResult, warn: (message: string) => void): RowResult {
    const inValue = new Set<string>();
    const hider = this.hider((name) => inValue.add(name));
    let hidden: RowResult;
    if ("value" in result) hidden = { ...result, value: hider.data(result.value) };
    else {
      const { message, value, aiError } = result.error;
      const worded = this.hider().data({ message, ...(aiError && { aiError }) });
      const given = value !== undefined && { value: hider.data(value) };
      hidden = { ...result, error: { ...result.error, ...worded, ...given } };
    }
    for (const name of inValue) {
      warn(
        `a row's result has ${mark(name)} in place of that variable's value; ` +
          "if it is no secret, give it a name that doesn't look like one",
      );
    }
    return hidden;
  }

  private hider(onFound?: (name: string) => void): Hider {
    return new Hider(this.finder, (_, secret) => {
      const name = this.names.get(secret)!;
      onFound?.(name);
      return mark(name);
    });
  }
}
