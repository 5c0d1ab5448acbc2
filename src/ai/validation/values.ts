/** JSON values as JSON Schema compares them: `1.0` is `1`, and the order of keys is nothing. */
import { stepsToScan, type Pace } from "../../support/pace.js";
import type { Pausable } from "../../support/work.js";
import { isContainer, JsonNumber, type JsonMembers, type JsonTree } from "../tolerant-json/tree.js";

export type Scalar = Exclude<JsonTree, JsonTree[] | JsonMembers>;

const DECIMAL = /^-?(\d+)(?:\.(\d+))?(?:[eE](.+))?$/;
const CHARACTERS_HASHED_AT_ONCE = 4096;
const HASH_PRIME = 16_777_619;

export function isScalar(value: JsonTree): value is Scalar {
  return !isContainer(value);
}

export function lengthOf(scalar: Scalar): number {
  if (scalar instanceof JsonNumber) return scalar.text.length;
  return typeof scalar === "string" ? scalar.length : 0;
}

/** The same text for equal scalars. An integer past 2^53 counts with all its digits. */
export function identityOf(scalar: Scalar): string {
  if (typeof scalar === "string") return `"${scalar}`;
  if (!(scalar instanceof JsonNumber)) return String(scalar);
  const number = Number(scalar.text);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return String(number);
  const { digits, exponent } = decimalOf(scalar);
  return `${number < 0 ? "-" : ""}${digits}e${exponent}`;
}

export function* areEqual(one: JsonTree, other: JsonTree, pace: Pace): Pausable<boolean> {
  if (pace.isDue()) yield;
  if (isScalar(one) || isScalar(other)) {
    if (!isScalar(one) || !isScalar(other)) return false;
    pace.steps += stepsToScan(lengthOf(one) + lengthOf(other));
    return identityOf(one) === identityOf(other);
  }
  if (Array.isArray(one) !== Array.isArray(other) || sizeOf(one) !== sizeOf(other)) return false;
  for (const [key, member] of one.entries()) {
    const counterpart = Array.isArray(other) ? other[key as number] : other.get(key as string);
    if (counterpart === undefined || !(yield* areEqual(member, counterpart, pace))) return false;
  }
  return true;
}

function sizeOf(container: JsonTree[] | JsonMembers): number {
  return Array.isArray(container) ? container.length : container.size;
}

/** Equal for equal values. */
export function* hashOf(value: JsonTree, pace: Pace): Pausable<number> {
  let hash = value instanceof Map ? 1 : 2;
  if (pace.isDue()) yield;
  if (Array.isArray(value)) {
    for (const item of value) hash = mix(hash, yield* hashOf(item, pace));
  } else if (value instanceof Map) {
    for (const [key, member] of value) {
      hash = (hash + mix(yield* hashOf(key, pace), yield* hashOf(member, pace))) | 0;
    }
  } else {
    const text = identityOf(value);
    for (let start = 0; start < text.length; start += CHARACTERS_HASHED_AT_ONCE) {
      const end = Math.min(start + CHARACTERS_HASHED_AT_ONCE, text.length);
      for (let at = start; at < end; at++) hash = mix(hash, text.charCodeAt(at));
      if (pace.isDue(stepsToScan(end - start))) yield;
    }
  }
  return hash;
}

function mix(hash: number, more: number): number {
  const product = Math.imul(Math.imul(hash, HASH_PRIME) ^ more, HASH_PRIME);
  return product ^ (product >>> 15);
}

/** By their decimal digits: as doubles, 19.99 is no multiple of 0.01. */
export function isMultipleOf(number: JsonNumber, divisor: JsonNumber): boolean {
  const [value, unit] = [decimalOf(number), decimalOf(divisor)];
  if (value.digits === "") return true;
  if (value.exponent < unit.exponent) return false;
  // Further zeros bring only twos and fives, and the divisor has no more of those.
  const zeros = Math.min(value.exponent - unit.exponent, 4 * unit.digits.length);
  return BigInt(value.digits + "0".repeat(zeros)) % BigInt(unit.digits) === 0n;
}

/** The digits neither begin nor end with a zero. */
function decimalOf({ text }: JsonNumber): { digits: string; exponent: number } {
  const [, whole = "", fraction = "", exponent = "0"] = DECIMAL.exec(text)!;
  const written = whole + fraction;
  let length = written.length;
  while (written[length - 1] === "0") length--;
  return {
    digits: written.slice(0, length).replace(/^0+/, ""),
    exponent: Number(exponent) + whole.length - length,
  };
}
