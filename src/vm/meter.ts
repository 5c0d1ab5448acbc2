/**
 * The accounts of one run: steps, memory, and time since the event loop last had a turn.
 *
 * A step is a function call, or about as much work inside a native or a very long function.
 * Allocation is only counted. When the count could have passed the limit, what the run still holds
 * is measured, and the count starts again from there.
 */
import { Fault } from "../support/fault.js";
import { MEGABYTE } from "../support/limits.js";
import { stringBytes } from "./sizes.js";
import type { TextIndex } from "./text.js";

export interface MeterOptions {
  /** No limit by default. */
  readonly maxSteps?: number;
  readonly maxMemoryBytes: number;
  /** Milliseconds; `performance.now` by default. */
  readonly now?: () => number;
  /** Called often during work, even inside a native that can't yield. Throw to end the run. */
  readonly poll?: () => void;
}

const STEPS_BETWEEN_CHECKS = 4096;
const YIELD_AFTER_MS = 10;
const CHARACTERS_PER_STEP = 64;
/** The longest string that V8 can make. */
const MAX_STRING_LENGTH = 2 ** 29 - 24;
/** A run near its limit may pass it by this share, or it would do nothing but be measured. */
const MEMORY_SLACK = 1 / 8;

export class Meter {
  /** Steps until the next check. */
  fuel = 0;
  /** Bytes until the next measurement. */
  room: number;
  /** Bytes of the value being built, which no measurement can reach yet. */
  building = 0;
  shouldYield = false;
  /** The long strings that were read last: see `text.ts`. */
  readonly recentTexts: TextIndex[] = [];

  private granted = 0;
  private heldByOperations = 0;
  private turnStart: number;

  /** `measure` gives the bytes held, and may stop counting once they pass its argument. */
  constructor(
    private readonly options: MeterOptions,
    private readonly measure: (ceiling: number) => number,
  ) {
    this.room = options.maxMemoryBytes;
    this.turnStart = this.now();
  }

  get steps(): number {
    return this.granted - this.fuel;
  }

  step(count: number): void {
    if ((this.fuel -= count) < 0) this.refuel();
  }

  /** Charges for reading or writing this many characters or bytes. */
  scan(length: number): void {
    this.step(Math.floor(length / CHARACTERS_PER_STEP));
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

  /** Refuses a string that could never fit. */
  checkStringLength(length: number): void {
    if (stringBytes(length) > this.options.maxMemoryBytes) throw this.outOfMemory();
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

  release(bytes: number): void {
    this.heldByOperations -= bytes;
  }

  /** Enforces the limits after the interpreter has drawn on `fuel` and `room` directly. */
  settle(): void {
    this.building = 0;
    if (this.fuel < 0) this.refuel();
    if (this.room < 0) this.reclaim();
  }

  checkClock(): void {
    if (this.now() - this.turnStart >= YIELD_AFTER_MS) this.shouldYield = true;
  }

  /** The event loop has just had a turn. */
  startTurn(): void {
    this.shouldYield = false;
    this.turnStart = this.now();
  }

  private now(): number {
    return this.options.now ? this.options.now() : performance.now();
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
    const unreachable = this.building + this.heldByOperations;
    const held = unreachable + this.measure(limit - unreachable);
    if (held > limit) throw this.outOfMemory();
    this.room = Math.floor(Math.max(limit - held, limit * MEMORY_SLACK));
    this.checkClock();
  }

  private outOfMemory(): Fault {
    const megabytes = Number((this.options.maxMemoryBytes / MEGABYTE).toFixed(3));
    return limitExceeded("memory", `the run needs more than ${megabytes} MB`);
  }
}

export function limitExceeded(limit: string, detail: string): Fault {
  return new Fault("LimitExceeded", `${limit} limit exceeded: ${detail}`);
}

export function checkEngineLength(length: number): void {
  if (length > MAX_STRING_LENGTH) {
    throw limitExceeded("memory", `a string can't be longer than ${MAX_STRING_LENGTH} characters`);
  }
}
