import { Fault } from "../support/fault.js";
import type { Handlers } from "./operation.js";

const DRAWS = 2n ** 64n;

export const randHandlers: Handlers = {
  "std/rand.randInt": (_context, lo: number, hi: number) => randomInt(lo, hi),
  "std/rand.randFloat": (_context, lo: number, hi: number) => randomFloat(lo, hi),
};

function randomInt(lo: number, hi: number): number {
  checkBounds("randInt", lo, hi);
  // The count of values can pass 2^53, though each of them is exact.
  const count = BigInt(hi) - BigInt(lo) + 1n;
  const fairDraws = DRAWS - (DRAWS % count);
  for (;;) {
    const drawn = draw();
    if (drawn < fairDraws) return Number(BigInt(lo) + (drawn % count));
  }
}

function randomFloat(lo: number, hi: number): number {
  checkBounds("randFloat", lo, hi);
  if (lo === hi) return lo;
  for (;;) {
    const share = Number(draw() >> 11n) / 2 ** 53;
    // `hi - lo` could overflow, and rounding can land on `hi`.
    const value = lo * (1 - share) + hi * share;
    if (value >= lo && value < hi) return value;
  }
}

function checkBounds(name: string, lo: number, hi: number): void {
  if (Number.isFinite(lo) && Number.isFinite(hi) && lo <= hi) return;
  const message = `\`${name}\` needs finite bounds with the lower one first, but got ${lo} and ${hi}`;
  throw new Fault("ScriptError", message);
}

function draw(): bigint {
  return crypto.getRandomValues(new BigUint64Array(1))[0]!;
}
