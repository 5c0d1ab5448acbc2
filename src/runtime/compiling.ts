/**
 * One compilation for a host, which no source can hold up or overfill. It is tried here, a module at
 * a time and within an `Allowance`. A script that needs more is checked in a child process.
 */
import { untilAborted } from "../effects/abort.js";
import { MEGABYTE } from "../support/limits.js";
import { JobLimitFault, JobStartFault, type Job } from "../support/system/jobs/pool.js";
import { limitExceeded } from "../support/work.js";
import type { CompileOptions } from "./api.js";
import { Lifetime } from "./lifetime.js";
import { Allowance, AllowanceSpent } from "./modules/allowance.js";
import type { CheckedPart, CheckOutcome, CheckRequest } from "./modules/check-job.js";
import { GraphUnpacker, PackedGraph } from "./modules/graph-stream.js";
import { checkScript, Loader } from "./modules/loader.js";
import type { CheckedScript, HostDeclarations } from "./modules/loader.js";
import type { LocatedScript } from "./modules/locate.js";
import type { StandardLibrary } from "./modules/standard-library.js";
import type { Services } from "./services.js";

const CHECK_JOB: Job<CheckRequest, CheckOutcome, CheckedPart> = {
  activity: "compiling a large script",
  load: () => import("./modules/check-job.js?program"),
};

/** Of `memoryMb`. The rest is room for reading the program in, and for the code that it becomes. */
const PROGRAM_SHARE = 1 / 2;
/** The child's, as tokens, the syntax tree and the checker's tables come to several times what is kept. */
const WORKING_SHARE = 5;
/** V8 counts this as available, but keeps it for new objects. */
const YOUNG_HEAP_BYTES = 48 * MEGABYTE;

export class Compiling {
  private readonly lifetime: Lifetime;
  private readonly memoryMb: number;
  private readonly maxBytes: number;
  private readonly hasLimits: boolean;

  constructor(
    private readonly services: Services,
    private readonly library: StandardLibrary,
    private readonly script: LocatedScript,
    { signal, limits = {} }: CompileOptions,
  ) {
    this.lifetime = new Lifetime(signal, limits.timeoutMs, "compiling");
    this.memoryMb = limits.memoryMb ?? Infinity;
    this.maxBytes = PROGRAM_SHARE * this.memoryMb * MEGABYTE;
    this.hasLimits = Math.min(this.memoryMb, limits.timeoutMs ?? Infinity) < Infinity;
  }

  /** Rejects with a fault. Mistakes in the script are diagnostics. */
  async finish(): Promise<CheckedScript> {
    const { services, lifetime } = this;
    services.running.add(lifetime);
    try {
      // On an empty stack, so that how deep a script may nest doesn't depend on the caller.
      await Promise.resolve();
      const checked = await this.checkAnywhere();
      lifetime.check();
      return checked;
    } finally {
      services.running.delete(lifetime);
      lifetime.abort(services.runEnded);
    }
  }

  private async checkAnywhere(): Promise<CheckedScript> {
    try {
      return await this.checkHere(new Allowance(this.maxBytes));
    } catch (error) {
      if (!(error instanceof AllowanceSpent)) throw error;
    }
    try {
      return await this.checkInChild();
    } catch (error) {
      if (!(error instanceof JobStartFault) || this.hasLimits) throw error;
      this.services.warn(`${error.message}; it is compiled in this process, which has to wait`);
      return this.checkHere();
    }
  }

  private async checkHere(allowance?: Allowance): Promise<CheckedScript> {
    const loader = new Loader(this.library, this.services.host, { allowance });
    const task = checkScript(loader, this.script);
    for (;;) {
      if (this.services.turns.isOver()) await this.nextTurn();
      this.lifetime.check();
      const next = task.next();
      if (next.done) return next.value;
    }
  }

  private async checkInChild(): Promise<CheckedScript> {
    await this.nextTurn();
    const unpacker = new GraphUnpacker();
    const onPart = ({ page, totalBytes }: CheckedPart): void => {
      requireRoom(totalBytes);
      unpacker.read(page);
    };
    try {
      const outcome = await this.services.jobs.run(CHECK_JOB, this.request(), {
        memoryMb: WORKING_SHARE * this.memoryMb,
        timeoutMs: Infinity,
        signal: this.lifetime.signal,
        onPart,
      });
      if (outcome === "sent") return unpacker.root as CheckedScript;
    } catch (error) {
      if (!(error instanceof JobLimitFault) || this.memoryMb === Infinity) throw error;
    }
    throw limitExceeded("memory", `compiling needs more than ${this.memoryMb} MB`);
  }

  private nextTurn(): Promise<void> {
    return untilAborted(this.services.turns.next(), this.lifetime.signal);
  }

  private request(): CheckRequest {
    const { script } = this;
    const { modules, effects } = this.services.host;
    return {
      script,
      workingFolder: "file" in script ? process.cwd() : undefined,
      host: [...new PackedGraph({ modules, effects } satisfies HostDeclarations).pages()],
      maxBytes: this.maxBytes,
    };
  }
}

/**
 * Whatever the limit, a program takes at most half of the free heap: checking it here would have
 * taken more. It is asked for each page, as others fill the heap too.
 */
function requireRoom(totalBytes: number): void {
  // Few compilations come here, and an import would slow every start.
  const { getHeapStatistics } = process.getBuiltinModule("node:v8");
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics();
  if (totalBytes <= limit - YOUNG_HEAP_BYTES - used) return;
  const megabytes = Math.ceil(totalBytes / MEGABYTE);
  throw limitExceeded(
    "memory",
    `the program takes ${megabytes} MB, too much for this process's heap`,
  );
}
