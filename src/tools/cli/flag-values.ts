/** Readers for the values of flags. */
import { InvalidArgumentError } from "commander";

/** Decimal, with an optional exponent, and `_` between digits. */
const NUMBER = /^(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

function toNumber(text: string): number {
  return NUMBER.test(text) ? Number(text.replaceAll("_", "")) : NaN;
}

/** `NaN` for text that is no number. */
export function signedNumber(text: string): number {
  return text.startsWith("-") ? -toNumber(text.slice(1)) : toNumber(text);
}

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    const value = toNumber(text);
    if (Number.isSafeInteger(value) && value >= least) return value;
    throw new InvalidArgumentError(`It must be a whole number, ${least} or more.`);
  };
}

export function positiveNumber(text: string): number {
  const value = toNumber(text);
  if (value > 0 && Number.isFinite(value)) return value;
  throw new InvalidArgumentError("It must be a number above 0, with no unit.");
}

export function dollars(text: string): number {
  const value = toNumber(text);
  if (Number.isFinite(value)) return value;
  throw new InvalidArgumentError("It must be a number of US dollars, such as 0.05, with no sign.");
}

/** For a flag that may be repeated, and whose value may list several with commas. */
export function commaList(text: string, earlier: readonly string[] = []): string[] {
  return [
    ...earlier,
    ...text
      .split(",")
      .map((item) => item.trim())
      .filter(Boolean),
  ];
}
