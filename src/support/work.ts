/**
 * How work is bounded. There are four ideas, and all of them are here.
 *
 * - Long work is a `Pausable`, which yields at its own `Pace`.
 * - `Turns` say when a yield must let the event loop in. `runInTurns` heeds them, and `runAtOnce`
 *   ignores them.
 * - A run's steps and memory are kept by its meter. An operation draws on them through a `Work`.
 * - Work that can grow far faster than its input burns `Fuel`, and is given up when that runs out.
 *
 * The interpreter's side is `language/vm/meter.ts`.
 */
import { Fault } from "./fault.js";
import { DEFAULT_EMBEDDED_MEMORY_MB, MEGABYTE, TURN_MS } from "./limits.js";

/** Long work. It yields wherever it could stop for a moment, and returns its result. */
export type Pausable<Result = void> = Generator<void, Result, void>;

const STEPS_BETWEEN_PAUSES = 1000;

/**
 * Tells long work when to yield. Its steps, each about as much as a look at one JSON value, are its
 * own and not the run's: a cache or a replay must not change how many steps a run takes.
 */
export class Pace {
  steps = 0;
  private pauseAt = STEPS_BETWEEN_PAUSES;

  get hasTime(): boolean {
    return this.steps < this.pauseAt;
  }

  /** Counts the steps, and says whether it is time to yield. */
  isDue(steps = 1): boolean {
    this.steps += steps;
    if (this.steps < this.pauseAt) return false;
    this.pauseAt = this.steps + STEPS_BETWEEN_PAUSES;
    return true;
  }
}

/** The steps of one pass over so many characters. */
export function stepsToScan(length: number): number {
  return length / 32;
}

/** With many runs in the queue, turns get as short as this, so that none waits very long. */
const SHORTEST_TURN_MS = 1;

interface Waiter {
  readonly wake: () => void;
  next?: Waiter;
}

/** First come, first served. It is a linked list, as `shift` is slow on a long array. */
export class WaitingLine {
  length = 0;
  private first: Waiter | undefined;
  private last: Waiter | undefined;

  wait(): Promise<void> {
    return new Promise((wake) => {
      const waiter = { wake };
      if (this.last) this.last.next = waiter;
      else this.first = waiter;
      this.last = waiter;
      this.length++;
    });
  }

  /** Says whether anyone was waiting. */
  wakeFirst(): boolean {
    const waiter = this.first;
    if (!waiter) return false;
    this.first = waiter.next;
    if (!this.first) this.last = undefined;
    this.length--;
    waiter.wake();
    return true;
  }
}

/**
 * Shares the thread between a runtime's runs and the rest of the process. However many runs are
 * busy, together they work for one turn in each round of the event loop, first come, first served.
 */
export class Turns {
  /** When the present turn began, if one has. */
  private start: number | undefined;
  private readonly waiting = new WaitingLine();

  readonly isOver = (): boolean => {
    const length = Math.max(SHORTEST_TURN_MS, TURN_MS / (this.waiting.length + 1));
    return performance.now() - (this.start ?? this.begin()) >= length;
  };

  /** Resolves at the start of a turn that is the caller's own. */
  readonly next = (): Promise<void> => {
    if (this.start === undefined) this.begin();
    return this.waiting.wait();
  };

  /** If the turn is over, gives a promise of the caller's next one. */
  giveWay(): Promise<void> | undefined {
    return this.isOver() ? this.next() : undefined;
  }

  private begin(): number {
    setImmediate(this.end);
    return (this.start = performance.now());
  }

  private readonly end = (): void => {
    this.start = undefined;
    if (this.waiting.wakeFirst()) this.begin();
  };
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
    throw limitExceeded("step", `one expression took more than ${MAX_STRETCH} steps`);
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

  /** Runs `task` in turns. Unlike `runInTurns`, it ends when the operation has to stop. */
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

/** For an operation outside any run. It counts no steps, and may hold what a run may by default. */
export function meterWithoutRun(): WorkMeter {
  const turns = new Turns();
  let held = 0;
  return {
    step() {},
    scan() {},
    hold(bytes) {
      if ((held += bytes) <= DEFAULT_EMBEDDED_MEMORY_MB * MEGABYTE) return;
      const detail = `the reply needs more than ${DEFAULT_EMBEDDED_MEMORY_MB} MB`;
      throw limitExceeded("memory", detail);
    },
    release: (bytes) => void (held -= bytes),
    giveWay: () => turns.giveWay(),
  };
}

export function limitExceeded(limit: string, detail: string): Fault {
  return new Fault("LimitExceeded", `${limit} limit exceeded: ${detail}`);
}

/** A fixed amount of work, in the units of whoever spends it. */
export class Fuel {
  private spent = 0;

  constructor(
    private readonly amount: number,
    /** What `spend` throws once there is none left. */
    private readonly exhausted: () => Error,
    /** For work that also takes memory. It is told of each spending, and of the total so far. */
    private readonly charge?: (units: number, total: number) => void,
  ) {}

  spend(units: number): void {
    if ((this.spent += units) > this.amount) throw this.exhausted();
    this.charge?.(units, this.spent);
  }
}
