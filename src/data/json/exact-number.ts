const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

/**
 * How a host sees a number in a `Json` value that a JavaScript number would round, such as a 64-bit
 * id. Given back to a script, it is that number again.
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
