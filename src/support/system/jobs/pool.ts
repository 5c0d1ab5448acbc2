/**
 * Runs work that we can't meter in child processes, which can be killed whatever an input makes them
 * do. A thread would not be enough: V8 ends the whole process when one allocation is too large.
 *
 * To add a job, write a file whose default export is a `JobWork`, and describe it with a `Job`.
 */
import { availableParallelism } from "node:os";
import { describeThrown, Fault } from "../../fault.js";
import { MAX_TIMER_MS, MEGABYTE } from "../../limits.js";
import type { StopSignal } from "../../stop-signal.js";
import type { Child } from "./child.js";
import type { JobWork } from "./protocol.js";

export interface Job<Input, Result, Part = never> {
  /** For messages, such as "reading a PDF". */
  readonly activity: string;
  /** Always `() => import("./the-job.js?program")`. */
  readonly load: () => Promise<{ readonly default: string }>;
  /** Never set: it only carries the types. */
  readonly work?: JobWork<Input, Result, Part>;
}

interface JobOptions<Part> {
  /** Bounds the child's heap, what it holds outside the heap, and all that it sends back. */
  readonly memoryMb: number;
  /** Counted from when a child is ready for the input. */
  readonly timeoutMs: number;
  readonly signal?: StopSignal | undefined;
  /** If it throws, the job is stopped with that error. */
  readonly onPart?: (part: Part) => void;
}

export class JobLimitFault extends Fault {
  constructor(
    readonly limit: "memory" | "time",
    detail: string,
  ) {
    super("LimitExceeded", `${limit} limit exceeded: ${detail}`);
  }
}

/** Nothing of the job was done, so the caller may have another way. */
export class JobStartFault extends Fault {
  constructor(activity: string, cause: unknown) {
    const problem = `${activity} needs a child process of Node, which could not be started`;
    super("HostError", `${problem}: ${describeThrown(cause)}`, { cause });
  }
}

interface IdleChild {
  readonly child: Child;
  readonly job: object;
  readonly memoryMb: number;
  readonly timer: NodeJS.Timeout;
}

const MAX_CHILDREN = 4;
const MAX_MEMORY_MB = 4096;
const START_TIMEOUT_MS = 60_000;
/** A start takes a tenth of a second or more, so a child waits this long for more of the same work. */
const IDLE_MS = 2000;

/** One runtime's child processes. It starts none until a job comes, and idle ones end by themselves. */
export class JobPool {
  private running = 0;
  private readonly waiting = new Set<() => void>();
  private readonly idle = new Set<IdleChild>();

  constructor(private maxChildren?: number) {}

  /**
   * Rejects with the signal's reason, with a `JobLimitFault`, or with a `HostError` fault if the child
   * can't be started or is killed from outside. What the job throws is a bug, and comes as a plain
   * `Error`: a job gives bad input as a result.
   */
  async run<Input, Result, Part>(
    job: Job<Input, Result, Part>,
    input: Input,
    options: JobOptions<Part>,
  ): Promise<Result> {
    await this.takeTurn(options.signal);
    try {
      const memoryMb = Math.min(options.memoryMb, MAX_MEMORY_MB);
      const child = this.takeIdle(job, memoryMb) ?? (await start(job, memoryMb, options.signal));
      let isKept = false;
      try {
        const { result, isReusable } = await ask(child, job, input, { ...options, memoryMb });
        isKept = isReusable;
        return result;
      } finally {
        if (isKept) this.keepIdle(child, job, memoryMb);
        else await child.kill();
      }
    } finally {
      this.passTurn();
    }
  }

  /** Ends the idle children now. One at work ends with its job's signal. */
  async close(): Promise<void> {
    await Promise.all([...this.idle].map((idle) => this.wake(idle).kill()));
  }

  private get size(): number {
    return (this.maxChildren ??= Math.max(2, Math.min(availableParallelism(), MAX_CHILDREN)));
  }

  private async takeTurn(signal: StopSignal | undefined): Promise<void> {
    signal?.throwIfAborted();
    if (this.running < this.size) return void this.running++;
    const hasTurn = await new Promise<boolean>((resolve) => {
      const leave = (isAdmitted: boolean): void => {
        this.waiting.delete(admit);
        signal?.removeEventListener("abort", giveUp);
        resolve(isAdmitted);
      };
      const admit = (): void => leave(true);
      const giveUp = (): void => leave(false);
      this.waiting.add(admit);
      signal?.addEventListener("abort", giveUp);
    });
    if (!hasTurn) signal?.throwIfAborted();
  }

  private passTurn(): void {
    const [admit] = this.waiting;
    if (admit) admit();
    else this.running--;
  }

  /** If none fits, makes room for a new one. */
  private takeIdle(job: object, memoryMb: number): Child | undefined {
    for (const idle of this.idle) {
      if (idle.job === job && idle.memoryMb === memoryMb && idle.child.isAlive) {
        return this.wake(idle);
      }
    }
    const [oldest] = this.idle;
    if (oldest && this.running + this.idle.size > this.size) void this.wake(oldest).kill();
    return undefined;
  }

  private keepIdle(child: Child, job: object, memoryMb: number): void {
    const timer = setTimeout(() => void this.wake(idle).kill(), IDLE_MS).unref();
    const idle = { child, job, memoryMb, timer };
    child.setIdle(true);
    this.idle.add(idle);
  }

  private wake(idle: IdleChild): Child {
    this.idle.delete(idle);
    clearTimeout(idle.timer);
    idle.child.setIdle(false);
    return idle.child;
  }
}

async function start(
  { activity, load }: Pick<Job<never, never>, "activity" | "load">,
  memoryMb: number,
  signal: StopSignal | undefined,
): Promise<Child> {
  let child: Child | undefined;
  try {
    const [{ Child }, { default: program }] = await Promise.all([import("./child.js"), load()]);
    const started = (child = new Child(program, memoryMb));
    const late = (): Error => new Error("it did not answer");
    const report = await watching(started, START_TIMEOUT_MS, late, signal, () => started.next());
    if (report.kind === "ended") throw new Error(report.detail);
    return started;
  } catch (cause) {
    await child?.kill();
    signal?.throwIfAborted();
    throw new JobStartFault(activity, cause);
  }
}

function ask<Input, Result, Part>(
  child: Child,
  { activity }: Job<Input, Result, Part>,
  input: Input,
  { memoryMb, timeoutMs, signal, onPart }: JobOptions<Part>,
): Promise<{ result: Result; isReusable: boolean }> {
  const late = (): Fault =>
    new JobLimitFault("time", `${activity} took more than ${Math.round(timeoutMs) / 1000} s`);
  const tooLarge = (): Fault =>
    new JobLimitFault("memory", `${activity} needs more than ${Math.round(memoryMb)} MB`);
  const maxReceivedBytes = child.receivedBytes + memoryMb * MEGABYTE;

  return watching(child, timeoutMs, late, signal, async () => {
    child.send(input);
    for (;;) {
      const report = await child.next();
      if (report.kind === "too-large" || child.receivedBytes > maxReceivedBytes) throw tooLarge();
      if (report.kind === "part") onPart?.(report.part as Part);
      if (report.kind === "done") return { ...report, result: report.result as Result };
      if (report.kind === "threw") throw new Error(`${activity} failed: ${report.message}`);
      if (report.kind !== "ended") continue;
      if (report.isOutOfMemory) throw tooLarge();
      throw new Fault("HostError", `the child process for ${activity} failed: ${report.detail}`);
    }
  });
}

/** Kills the child at the signal or the timeout, and then throws that in place of what `talk` gives. */
async function watching<Result>(
  child: Child,
  timeoutMs: number,
  late: () => Error,
  signal: StopSignal | undefined,
  talk: () => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  let isLate = false;
  const kill = (): void => void child.kill();
  const expire = (): void => {
    isLate = true;
    kill();
  };
  const timer = setTimeout(expire, Math.min(timeoutMs, MAX_TIMER_MS));
  signal?.addEventListener("abort", kill);
  const [outcome] = await Promise.allSettled([talk()]);
  clearTimeout(timer);
  signal?.removeEventListener("abort", kill);
  signal?.throwIfAborted();
  if (isLate) throw late();
  if (outcome.status === "rejected") throw outcome.reason;
  return outcome.value;
}
