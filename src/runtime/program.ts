import type { CheckedModule } from "../check/typed.js";
import { Fault } from "../support/fault.js";
import { didYouMean, listNames } from "../support/words.js";
import { Executable } from "../vm/index.js";
import type { RunOptions } from "./api.js";
import { findEntry, type Entry } from "./entry.js";
import { Run, type Finish, type Finished } from "./run.js";
import type { Services } from "./services.js";

/** A module without errors, and the code compiled for it so far. */
export class CompiledProgram {
  private readonly entries = new Map<string, Entry>();
  /** By whether contracts are on. */
  private readonly executables = new Map<boolean, Executable>();

  constructor(
    readonly module: CheckedModule,
    private readonly services: Services,
  ) {}

  /** Throws a `HostError` fault if there is no such function. */
  entry(name = "main"): Entry {
    if (!this.entries.has(name)) this.entries.set(name, findEntry(this.module, name));
    return this.entries.get(name)!;
  }

  /** Throws a `CapabilityDenied` fault, whose message ends with the `remedy` for what is lacking. */
  requireGrant(entry: Entry, caps: readonly string[], remedy: (lacking: string[]) => string): void {
    const known = this.services.host.effects;
    const needs = `\`${entry.global.name}\` needs`;
    const unknown = entry.effects.find((effect) => !known.has(effect));
    if (unknown !== undefined) {
      const hint = didYouMean(unknown, known) ?? "only a host that embeds aifx can declare it";
      throw new Fault(
        "CapabilityDenied",
        `${needs} \`${unknown}\`, which nothing declares, so it can't be granted; ${hint}`,
      );
    }
    const lacking = entry.effects.filter((effect) => !caps.includes(effect));
    if (lacking.length === 0) return;
    throw new Fault(
      "CapabilityDenied",
      `${needs} ${listNames(lacking)}, which this run was not granted; ${remedy(lacking)}`,
    );
  }

  /** For an entry that has passed `requireGrant`. Rejects with a `RunError`. */
  run<Result>(
    entry: Entry,
    options: RunOptions,
    finish: Finish<Result>,
  ): Promise<Finished<Result>> {
    if (this.services.isClosed) throw new Fault("Aborted", "the runtime was closed");
    const { contracts = false } = options;
    if (!this.executables.has(contracts))
      this.executables.set(contracts, new Executable({ contracts }));
    return new Run(this.services, this.executables.get(contracts)!, options).execute(entry, finish);
  }
}
