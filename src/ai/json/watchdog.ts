import { createContext, Script } from "node:vm";

/** Milliseconds of the processor's time that are left. */
export interface Allowance {
  milliseconds: number;
}

/** On a busy machine, the clock runs out before the work has had its share, so it is tried again. */
const PATIENCE = [1, 4, 16];

/** Stops synchronous work that has no limit of its own. The work's `finally` blocks don't run then. */
export class Watchdog {
  private readonly script = new Script("work()");
  private readonly context = createContext();

  /** Gives `undefined` if the time ran out. `work` has to be fit to start over. */
  within<Result>(allowance: Allowance, work: () => Result): { result: Result } | undefined {
    const allowed = allowance.milliseconds;
    if (allowed <= 0) return undefined;
    for (const patience of PATIENCE) {
      const before = process.cpuUsage();
      const outcome = this.attempt(Math.ceil(allowed * patience), work);
      const { user, system } = process.cpuUsage(before);
      const used = (user + system) / 1000;
      allowance.milliseconds -= used;
      if (outcome) return outcome;
      if (used >= allowed / 2) break;
    }
    allowance.milliseconds = 0;
    return undefined;
  }

  private attempt<Result>(timeout: number, work: () => Result): { result: Result } | undefined {
    this.context.work = work;
    try {
      return { result: this.script.runInContext(this.context, { timeout }) as Result };
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ERR_SCRIPT_EXECUTION_TIMEOUT")
        return undefined;
      throw error;
    } finally {
      this.context.work = undefined;
    }
  }
}
