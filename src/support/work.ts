import { Fault } from "./fault.js";
import { DEFAULT_EMBEDDED_MEMORY_MB, MEGABYTE, TURN_MS } from "./limits.js";

/** The part of a run's meter that an operation may draw on. Each method can end the run. */
export interface WorkMeter {
  step(count: number): void;
  /** Charges for reading or writing this many characters or bytes. */
  scan(length: number): void;
  /** Counts memory that an operation keeps outside the script's values, until it is released. */
  hold(bytes: number): void;
  release(bytes: number): void;
  /** If the turn is over, gives a promise of the run's next one. */
  giveWay(): Promise<void> | undefined;
}

/** Long work. It yields wherever it could stop for a moment, and returns its result. */
export type Pausable<Result = void> = Generator<void, Result, void>;

const YIELDS_BETWEEN_CLOCK_READS = 16;
/** A stretch of more steps than this is worth a look at the clock. */
const LONG_STRETCH = 1000;
const LONG_SCAN = 64 * LONG_STRETCH;
/** Bounds how long the event loop can be held up, even in a run without limits. */
const MAX_STRETCH = 2_000_000;
const TEXT_HEADER_BYTES = 24;

/** The accounts of one operation: it spends the run's steps and memory, and shares its time. */
export class Work {
  private held = 0;
  private hasEnded = false;
  /** The steps since the driven task last yielded. */
  private stretch: number | undefined;
  /** Likewise, the characters. */
  private scanned = 0;

  constructor(
    private readonly meter: WorkMeter,
    /** Throws if the operation has to stop. */
    private readonly check: () => void,
  ) {}

  step(count = 1): void {
    this.meter.step(count);
    if (this.stretch === undefined || (this.stretch += count) <= MAX_STRETCH) return;
    const detail = `one expression took more than ${MAX_STRETCH} steps`;
    throw new Fault("LimitExceeded", `step limit exceeded: ${detail}`);
  }

  scan(length: number): void {
    this.meter.scan(length);
    this.scanned += length;
  }

  get heldBytes(): number {
    return this.held;
  }

  /** Call it before taking the memory. It counts until it is released, or the operation ends. */
  hold(bytes: number): void {
    if (this.hasEnded) return;
    this.held += bytes;
    this.meter.hold(bytes);
  }

  release(bytes: number): void {
    if (this.hasEnded) return;
    this.held -= bytes;
    this.meter.release(bytes);
  }

  /** Charges for writing a string of this many UTF-16 units. */
  holdText(length: number): void {
    this.hold(TEXT_HEADER_BYTES + 2 * length);
    this.scan(length);
  }

  /** Runs `task`, and gives the event loop a turn about every 10 ms. */
  async drive<Result>(task: Pausable<Result>): Promise<Result> {
    for (let yields = 1; ; yields++) {
      this.stretch = this.scanned = 0;
      const next = task.next();
      const wasLong = this.stretch > LONG_STRETCH || this.scanned > LONG_SCAN;
      this.stretch = undefined;
      if (next.done) return next.value;
      if (!wasLong && yields % YIELDS_BETWEEN_CLOCK_READS !== 0) continue;
      const turn = this.giveWay();
      if (turn) await turn;
    }
  }

  /** For work that is no generator. If the turn is over, gives a promise of the next one. */
  giveWay(): Promise<void> | undefined {
    return this.meter.giveWay()?.then(this.check);
  }

  /** Accounts for a part of the operation, which may end, or be stopped by `check`, before the rest. */
  part(check: () => void = () => {}): Work {
    return new Work(this, check);
  }

  /** Releases all that is held. Work that was abandoned, and has yet to notice, holds no more. */
  end(): void {
    this.release(this.held);
    this.hasEnded = true;
  }
}

/** For a task that is known to be short. */
export function runAtOnce<Result>(task: Pausable<Result>): Result {
  for (;;) {
    const next = task.next();
    if (next.done) return next.value;
  }
}

/** Nothing stops the task. It gives a promise only if it has to wait for another turn. */
export function runInTurns<Result>(
  task: Pausable<Result>,
  meter: Pick<WorkMeter, "giveWay">,
): Result | Promise<Result> {
  for (;;) {
    const next = task.next();
    if (next.done) return next.value;
    const turn = meter.giveWay();
    if (turn) return turn.then(() => runInTurns(task, meter));
  }
}

/** Goes on at once, unless there is a promise to wait for. */
export function after<Given, Result>(
  given: Given | Promise<Given>,
  next: (value: Given) => Result | Promise<Result>,
): Result | Promise<Result> {
  return given instanceof Promise ? given.then(next) : next(given);
}

/** For an operation outside any run. It counts no steps, and may hold what a run may by default. */
export function meterWithoutRun(): WorkMeter {
  let held = 0;
  let turnStart: number | undefined;
  return {
    step() {},
    scan() {},
    hold(bytes) {
      if ((held += bytes) <= DEFAULT_EMBEDDED_MEMORY_MB * MEGABYTE) return;
      const detail = `the reply needs more than ${DEFAULT_EMBEDDED_MEMORY_MB} MB`;
      throw new Fault("LimitExceeded", `memory limit exceeded: ${detail}`);
    },
    release: (bytes) => void (held -= bytes),
    giveWay() {
      if (performance.now() - (turnStart ??= performance.now()) < TURN_MS) return undefined;
      turnStart = undefined;
      return new Promise((resolve) => setImmediate(resolve));
    },
  };
}
