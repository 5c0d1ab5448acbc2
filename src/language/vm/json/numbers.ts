/** A `JNumber` holds a float. Where that isn't the number that was written, the digits are kept too. */
import { JSON_NUMBER } from "../../check/builtin-types.js";
import { Compound } from "../values.js";

/** A float keeps any number of so many digits, and needs at most so many to be told from others. */
const KEPT_DIGITS = 15;
const TELLING_DIGITS = 17;
/** A longer number is kept as it is, without a look at its digits. */
const MAX_EXAMINED_LENGTH = 400;
const INTEGER = /^-?\d+$/;

/** To a pattern it is the nearest float, and whatever writes it writes `digits`. */
export class WrittenNumber extends Compound {
  readonly isInteger: boolean;

  constructor(public digits: string) {
    super(JSON_NUMBER, Number(digits));
    this.isInteger = digits.length <= MAX_EXAMINED_LENGTH && INTEGER.test(digits);
  }

  /** Such as 0.10000000000000001, which is how many programs write the float 0.1. */
  get spellsOutFloat(): boolean {
    const spelled = (this.first as number).toPrecision(TELLING_DIGITS);
    return !this.isInteger && haveSameDigits(this.digits, spelled);
  }
}

/** `text` is a number as JSON writes one. The float is infinite if it is too large. */
export function jsonNumber(text: string): Compound {
  if (text.length > MAX_EXAMINED_LENGTH) return new WrittenNumber(text);
  const number = Number(text);
  const isKept =
    (text.length <= KEPT_DIGITS && Math.abs(number) > 1e-300) ||
    text === String(number) ||
    ((number === 0 || !INTEGER.test(text)) && haveSameDigits(text, String(number)));
  return isKept ? new Compound(JSON_NUMBER, number) : new WrittenNumber(text);
}

/** Orders two numbers of one float. Integers, which may be ids, are equal only if their digits are. */
export function compareDigits(a: Compound, b: Compound): number {
  const [left, right] = [integerDigits(a), integerDigits(b)];
  return Number(left > right) - Number(left < right);
}

function integerDigits(number: Compound): string {
  return number instanceof WrittenNumber && number.isInteger ? number.digits : "";
}

/** For two spellings of one float, which can't differ in their exponents alone. */
function haveSameDigits(a: string, b: string): boolean {
  const significant = (text: string): string =>
    text.replace(/[-.]|e.*/gi, "").replace(/^0+|0+$/g, "");
  return a.length <= MAX_EXAMINED_LENGTH && significant(a) === significant(b);
}
