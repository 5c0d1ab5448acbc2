import { Fuel } from "../../../support/work.js";

/** Thrown when checking has done far more work than a program of this size should need. */
export class OutOfFuel extends Error {}

const BASE_ALLOWANCE = 2_000_000;
const ALLOWANCE_PER_CHARACTER = 40;
/** Beyond this it grows slowly, or a long comment would buy minutes of work, and the memory that it takes. */
const AMPLE_ALLOWANCE = 4_000_000;
const FURTHER_PER_CHARACTER = 2;
/** Passing over a part of a type or an entry of a list is far less work than unifying. */
const PASSES_PER_UNIT = 8;

let current: Fuel | undefined;

/**
 * Charges whichever `Fuel` is in use, if any. The functions that look inside types are called from
 * everywhere, and charge this way so that no caller can forget to.
 */
export function passOver(count: number): void {
  current?.spend(count / PASSES_PER_UNIT);
}

/** `work` is synchronous. */
export function usingFuel<Result>(fuel: Fuel, work: () => Result): Result {
  const outer = current;
  current = fuel;
  try {
    return work();
  } finally {
    current = outer;
  }
}

/** Bounds the checker's work, since a few lines can have a type of astronomical size. */
export function fuelFor(sourceLength: number): Fuel {
  const amount = Math.min(
    BASE_ALLOWANCE + ALLOWANCE_PER_CHARACTER * sourceLength,
    AMPLE_ALLOWANCE + FURTHER_PER_CHARACTER * sourceLength,
  );
  return new Fuel(amount, () => new OutOfFuel());
}
