/** The part of a run's meter that an operation may draw on. Each method can end the run. */
export interface WorkMeter {
  step(count: number): void;
  /** Charges for reading or writing this many characters or bytes. */
  scan(length: number): void;
  /** Counts memory that an operation keeps outside the script's values, until it is released. */
  hold(bytes: number): void;
  release(bytes: number): void;
}

/** Long work. It yields wherever it could stop for a moment, and returns its result. */
export type Pausable<Result = void> = Generator<void, Result, void>;

const TURN_MS = 10;
const YIELDS_BETWEEN_CLOCK_READS = 16;
const TEXT_HEADER_BYTES = 24;

/** The accounts of one pure operation: it spends the run's steps and memory, and shares its time. */
export class Work {
  private held = 0;

  constructor(
    private readonly meter: WorkMeter,
    /** Throws if the operation has to stop. */
    private readonly check: () => void,
  ) {}

  step(count = 1): void {
    this.meter.step(count);
  }

  scan(length: number): void {
    this.meter.scan(length);
  }

  /** Call it before taking the memory. It counts until the operation ends. */
  hold(bytes: number): void {
    this.held += bytes;
    this.meter.hold(bytes);
  }

  /** Charges for writing a string of this many UTF-16 units. */
  holdText(length: number): void {
    this.hold(TEXT_HEADER_BYTES + 2 * length);
    this.scan(length);
  }

  /** Runs `task`, and gives the event loop a turn about every 10 ms. */
  async drive<Result>(task: Pausable<Result>): Promise<Result> {
    let turnStart = performance.now();
    for (let yields = 1; ; yields++) {
      const next = task.next();
      if (next.done) return next.value;
      if (yields % YIELDS_BETWEEN_CLOCK_READS !== 0) continue;
      if (performance.now() - turnStart < TURN_MS) continue;
      await new Promise((resolve) => setImmediate(resolve));
      this.check();
      turnStart = performance.now();
    }
  }

  end(): void {
    this.meter.release(this.held);
    this.held = 0;
  }
}
