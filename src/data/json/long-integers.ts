/** A double rounds integers past 2^53, such as the ids in a tool's arguments. These keep the digits. */
export class LongInteger {
  constructor(readonly digits: string) {}

  valueOf(): number {
    return Number(this.digits);
  }
}

export function holdsLongInteger(json: unknown): boolean {
  return findPart(json, (part) => part instanceof LongInteger) !== undefined;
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
