const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

/**
 * A number in JSON that a JavaScript number would round, such as a 64-bit id. A host sees one in a
 * `Json` value. Given back to a script, it is that number again.
 */
export class ExactNumber {
  /** `digits` is a number as JSON writes one. */
  constructor(readonly digits: string) {
    if (!JSON_NUMBER.test(digits) || !Number.isFinite(Number(digits))) {
      throw new RangeError("an ExactNumber takes the text of a JSON number within a float's range");
    }
  }

  /** The nearest JavaScript number. */
  valueOf(): number {
    return Number(this.digits);
  }

  toString(): string {
    return this.digits;
  }

  /** A string, as `JSON.stringify` has no other way to keep the digits. */
  toJSON(): string {
    return this.digits;
  }
}

/** An integer that was read, and would be rounded. It is kept even beyond a float's range. */
export function longInteger(digits: string): ExactNumber {
  return Object.assign(new ExactNumber("0"), { digits });
}

export function holdsExactNumber(json: unknown): boolean {
  return findPart(json, (part) => part instanceof ExactNumber) !== undefined;
}

/** Whole numbers from here on are written with an exponent, and are hardly ids. */
const LARGEST_IN_DIGITS = 1e21;

/** In parsed JSON: an integer that may have lost its last digits, as a 64-bit id does. */
export function findRoundedInteger(json: unknown): number | undefined {
  return findPart(json, (part): part is number => {
    const size = typeof part === "number" ? Math.abs(part) : 0;
    return size > Number.MAX_SAFE_INTEGER && size < LARGEST_IN_DIGITS;
  });
}

function findPart<Part>(json: unknown, isIt: (part: unknown) => part is Part): Part | undefined {
  const pending = [json];
  while (pending.length > 0) {
    const part = pending.pop();
    if (isIt(part)) return part;
    if (typeof part !== "object" || part === null) continue;
    for (const child of Object.values(part)) pending.push(child);
  }
  return undefined;
}
