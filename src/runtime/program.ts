import { JOURNAL_MODES, openFileJournal, type FileJournal } from "../journal/file-journal.js";
import type { Journal } from "../journal/journal.js";
import { Executable } from "../language/vm/index.js";
import { Fault } from "../support/fault.js";
import { didYouMean, listNames } from "../support/words.js";
import type { RunOptions } from "./api.js";
import { findEntry, type Entry, type RunnableModule } from "./entry.js";
import { Run, type Finish, type Finished } from "./run.js";
import type { Services } from "./services.js";

/** A module without errors, and the code compiled for it so far. */
export class CompiledProgram {
  private readonly entries = new Map<string, Entry>();
  /** By whether contracts are on. */
  private readonly executables = new Map<boolean, Executable>();

  constructor(
    readonly module: RunnableModule,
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
      const message = `${needs} \`${unknown}\`, which nothing declares, so it can't be granted; ${hint}`;
      throw new Fault("CapabilityDenied", message);
    }
    const lacking = entry.effects.filter((effect) => !caps.includes(effect));
    if (lacking.length === 0) return;
    const message = `${needs} ${listNames(lacking)}, which this run was not granted; ${remedy(lacking)}`;
    throw new Fault("CapabilityDenied", message);
  }

  /**
   * For an entry that has passed `requireGrant`. Throws a fault if the run can't begin, and rejects
   * with a `RunError`. A `journal` takes the place of one that the options name.
   */
  run<Result>(
    entry: Entry,
    options: RunOptions,
    finish: Finish<Result>,
    journal?: Journal,
  ): Promise<Finished<Result>> {
    if (this.services.isClosed) throw new Fault("Aborted", "the runtime was closed");
    const { contracts = false } = options;
    // One run's appetite for code must not leave the next without room.
    if (this.executables.get(contracts)?.isOvergrown ?? true) {
      this.executables.set(contracts, new Executable({ contracts }));
    }
    const executable = this.executables.get(contracts)!;
    const file = journal ? undefined : this.openJournal(entry, options);
    try {
      const run = new Run(this.services, executable, options, journal ?? file?.journal);
      const finished = run.execute(entry, finish);
      return file ? finished.finally(file.close) : finished;
    } catch (error) {
      file?.close();
      throw error;
    }
  }

  private openJournal({ global }: Entry, options: RunOptions): FileJournal | undefined {
    const modes = JOURNAL_MODES.filter((mode) => options[mode] !== undefined);
    if (modes.length > 1) throw new Fault("HostError", `${listNames(modes)} exclude each other`);
    const [mode] = modes;
    if (!mode) return undefined;
    return openFileJournal({
      mode,
      path: options[mode]!,
      overwrite: options.overwrite,
      script: this.module.id,
      entry: global.name,
      warn: this.services.warn,
    });
  }
}
