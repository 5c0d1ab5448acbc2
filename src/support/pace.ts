const STEPS_BETWEEN_PAUSES = 1000;

/**
 * Tells long work when to yield. Its steps, each about as much as a look at one JSON value, are its
 * own and not the run's: a cache or a replay must not change how many steps a run takes.
 */
export class Pace {
  steps = 0;
  private pauseAt = STEPS_BETWEEN_PAUSES;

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
