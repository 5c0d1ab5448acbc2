/** Thrown when checking has done far more work than a program of this size should need. */
export class OutOfFuel extends Error {}

const BASE_ALLOWANCE = 2_000_000;
const ALLOWANCE_PER_CHARACTER = 40;

/** Bounds the checker's work, since a few lines can have a type of astronomical size. */
export class Fuel {
  private left: number;

  constructor(sourceLength: number) {
    this.left = BASE_ALLOWANCE + ALLOWANCE_PER_CHARACTER * sourceLength;
  }

  spend(amount: number): void {
    this.left -= amount;
    if (this.left < 0) throw new OutOfFuel();
  }
}
