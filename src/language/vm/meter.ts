/**
 * The accounts of one run: its steps and memory, and whether its turn is over.
 *
 * A step is a function call, or about as much work inside a native or a very long function.
 * Allocation is only counted. When the count could have passed the limit, what the run still holds
 * is measured, and the count starts again from there. A large heap is measured over several turns,
 * during which none of the run's fibers works.
 */
import type { Fault } from "../../support/fault.js";
import { MEGABYTE } from "../../support/limits.js";
import { limitExceeded, type Turns } from "../../support/work.js";
import { HeapSurvey } from "./heap-survey.js";
import { stringBytes } from "./sizes.js";
import type { TextIndex } from "./text-index.js";
import { TextLengths, UnreadJoins } from "./text-lengths.js";

export interface MeterOptions {
  /** No limit by default. */
  readonly maxSteps?: number;
  readonly maxMemoryBytes: number;
  /** Without them, a turn is never over. */
  readonly turns?: Pick<Turns, "isOver" | "next">;
  /** Called often during work, even inside a native that can't yield. Throw to end the run. */
  readonly poll?: () => void;
}

const STEPS_BETWEEN_CHECKS = 4096;
const CHARACTERS_PER_STEP = 64;
/** The longest string that V8 can make. */
const MAX_STRING_LENGTH = 2 ** 29 - 24;
/** A run near its limit may pass it by this share, or it would do nothing but be measured. */
const MEMORY_SLACK = 1 / 8;
/** A native may go this share further, to reach a point where measuring needn't hold up the thread. */
const MEMORY_GRACE = 1 / 16;
/** A heap within this limit is measured in less than a turn. */
const SMALL_HEAP_BYTES = 16 * MEGABYTE;
const OBJECTS_BETWEEN_CLOCK_READS = 8192;
const CHARACTERS_BETWEEN_CLOCK_READS = 2 ** 24;

interface Measurement {
  readonly survey: HeapSurvey;
  readonly unreachable: number;
  readonly roomAtStart: number;
}

export class Meter {
  /** Steps until the next check. */
  fuel = 0;
  /** Bytes until the next measurement. */
  room: number;
  /** Bytes of the value being built, which no measurement can reach yet. */
  building = 0;
  shouldYield = false;
  /** The long strings that were read last: see `text.ts`. */
  recentTexts: TextIndex[] = [];
  readonly unreadJoins = new UnreadJoins();
  readonly textLengths = new TextLengths(this, this.unreadJoins);

  private granted = 0;
  private heldByOperations = 0;
  private charactersPassed = 0;
  private measurement: Measurement | undefined;

  /** `survey` starts on what the run holds, and may stop counting at the given number of bytes. */
  constructor(
    private readonly options: MeterOptions,
    private readonly survey = (ceiling: number): HeapSurvey => new HeapSurvey(ceiling),
  ) {
    this.room = options.maxMemoryBytes;
  }

  get steps(): number {
    return this.granted - this.fuel;
  }

  get maxBytes(): number {
    return this.options.maxMemoryBytes;
  }

  step(count: number): void {
    if ((this.fuel -= count) < 0) this.refuel();
  }

  /** Charges for reading or writing this many characters or bytes. */
  scan(length: number): void {
    this.step(Math.floor(length / CHARACTERS_PER_STEP));
  }

  /** For characters that V8 may or may not have read: they cost no steps, but may take time. */
  mayHaveScanned(length: number): void {
    if ((this.charactersPassed += length) < CHARACTERS_BETWEEN_CLOCK_READS) return;
    this.charactersPassed = 0;
    this.checkClock();
  }

  /** Charges for part of the value being built. For a large part, call it first. */
  allocate(bytes: number): void {
    this.building += bytes;
    if ((this.room -= bytes) < 0) this.reclaim();
  }

  /** Charges the steps and the memory for writing a string of this many UTF-16 units. */
  allocateString(length: number): void {
    this.checkStringLength(length);
    this.allocate(stringBytes(length));
    this.scan(length);
  }

  /** Charges for a string that leaves the run. It isn't copied yet, but whoever takes it will. */
  copyOut(length: number): void {
    this.allocate(length);
    this.scan(length);
  }

  /** Refuses a value that could never fit. */
  checkSize(bytes: number): void {
    if (bytes > this.options.maxMemoryBytes) throw this.outOfMemory();
  }

  checkStringLength(length: number): void {
    this.checkSize(stringBytes(length));
    checkEngineLength(length);
  }

  /** Counts memory that may have been taken, and that a measurement would find if so. */
  suspect(bytes: number): void {
    if ((this.room -= bytes) < 0) this.reclaim();
  }

  /** Counts memory that a waiting operation keeps, which no measurement can reach. */
  hold(bytes: number): void {
    this.heldByOperations += bytes;
    this.suspect(bytes);
  }

  /** Goes on counting the value being built while other work is done. Gives the bytes to release. */
  setAside(): number {
    const bytes = this.building;
    this.heldByOperations += bytes;
    this.building = 0;
    return bytes;
  }

  release(bytes: number): void {
    this.heldByOperations -= bytes;
  }

  /**
   * Enforces the limits after the interpreter has drawn on `fuel` and `room` directly. If that
   * takes more than this turn, it sets `shouldYield`, and goes on when it is next called.
   */
  settle(): void {
    this.building = 0;
    if (this.fuel < 0) this.refuel();
    if (this.room >= 0) return;
    const measurement = (this.measurement ??= this.startMeasuring());
    while (!measurement.survey.advance(OBJECTS_BETWEEN_CLOCK_READS)) {
      this.checkClock();
      if (this.shouldYield) return;
    }
    this.conclude(measurement);
  }

  checkClock(): void {
    if (this.options.turns?.isOver()) this.shouldYield = true;
  }

  giveWay(): Promise<void> | undefined {
    const { turns } = this.options;
    return turns?.isOver() ? turns.next() : undefined;
  }

  /**
   * For work outside a fiber that has seen `shouldYield`. Calls `goOn` in a later turn, and counts
   * the value being built in the meantime. Rejects if the run is over.
   */
  async afterPause<Result>(goOn: () => Result | Promise<Result>): Promise<Result> {
    const built = this.setAside();
    try {
      do {
        await this.options.turns?.next();
        this.options.poll?.();
        this.startTurn();
        this.settle();
      } while (this.shouldYield);
    } finally {
      this.release(built);
    }
    this.building = built;
    return goOn();
  }

  /** The event loop has just had a turn. */
  startTurn(): void {
    this.shouldYield = false;
  }

  private refuel(): void {
    const { maxSteps = Infinity, poll } = this.options;
    const used = this.steps;
    if (used > maxSteps) throw limitExceeded("step", `the run took more than ${maxSteps} steps`);
    // `| 0` keeps the counter a small integer, which the interpreter's speed depends on.
    this.fuel = Math.min(STEPS_BETWEEN_CHECKS, maxSteps - used) | 0;
    this.granted = used + this.fuel;
    poll?.();
    this.checkClock();
  }

  private reclaim(): void {
    const limit = this.options.maxMemoryBytes;
    if (limit > SMALL_HEAP_BYTES && -this.room < limit * MEMORY_GRACE) {
      this.shouldYield = true;
      return;
    }
    const measurement = this.startMeasuring();
    measurement.survey.advance(Infinity);
    this.conclude(measurement);
  }

  private startMeasuring(): Measurement {
    this.unreadJoins.clear();
    const unreachable = this.building + this.heldByOperations;
    const survey = this.survey(this.options.maxMemoryBytes - unreachable);
    return { survey, unreachable, roomAtStart: this.room };
  }

  private conclude({ survey, unreachable, roomAtStart }: Measurement): void {
    const limit = this.options.maxMemoryBytes;
    const held = unreachable + survey.bytes;
    this.measurement = undefined;
    if (held > limit) throw this.outOfMemory();
    this.recentTexts = this.recentTexts.filter(({ text }) => survey.mayHold(text));
    this.textLengths.keep(survey.mayHold);
    // Operations may have ended in the meantime, with results that the survey never saw.
    const takenSince = roomAtStart - this.room;
    this.room = Math.floor(Math.max(limit - held, limit * MEMORY_SLACK)) - takenSince;
    this.checkClock();
  }

  private outOfMemory(): Fault {
    const megabytes = Number((this.options.maxMemoryBytes / MEGABYTE).toFixed(3));
    return limitExceeded("memory", `the run needs more than ${megabytes} MB`);
  }
}

function checkEngineLength(length: number): void {
  if (length > MAX_STRING_LENGTH) {
    throw limitExceeded("memory", `a string can't be longer than ${MAX_STRING_LENGTH} characters`);
  }
}
