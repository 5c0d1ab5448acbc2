import { Fault } from "../../../support/fault.js";
import { count } from "../../../support/words.js";
import type { Meter } from "../meter.js";
import { floatsOf } from "../packed.js";
import { resumably } from "../pieces.js";
import { COMPOUND_BYTES } from "../sizes.js";
import { Compound, RecordLayout, type List, type Value } from "../values.js";
import { ListBuilder } from "./list.js";
import type { Natives } from "./native.js";

const MATCH = new RecordLayout(["item", "score"]);

/** Between these, the product of two sums of squares neither overflows nor loses digits. */
const LEAST_SQUARES = 1e-150;
const MOST_SQUARES = 1e150;

interface Match {
  readonly item: Value;
  readonly score: number;
}

interface Query {
  readonly numbers: Float64Array;
  readonly squares: number;
}

/** The dot product, and the sum of the squares of `b`. Four at a time is twice as fast as one. */
function sums(a: Float64Array, b: Float64Array): { product: number; squares: number } {
  const { length } = a;
  let product = 0;
  let squares = 0;
  let index = 0;
  for (; index + 3 < length; index += 4) {
    const w = b[index]!;
    const x = b[index + 1]!;
    const y = b[index + 2]!;
    const z = b[index + 3]!;
    product += a[index]! * w + a[index + 1]! * x + a[index + 2]! * y + a[index + 3]! * z;
    squares += w * w + x * x + y * y + z * z;
  }
  for (; index < length; index++) {
    product += a[index]! * b[index]!;
    squares += b[index]! * b[index]!;
  }
  return { product, squares };
}

function queryOf(numbers: Float64Array): Query {
  return { numbers, squares: sums(numbers, numbers).squares };
}

/** NaN if the numbers are all zero, are not finite, or are too large or too small to square. */
function directCosine({ numbers, squares: squaresOfA }: Query, b: Float64Array): number {
  const { product, squares: squaresOfB } = sums(numbers, b);
  const isInRange =
    Math.min(squaresOfA, squaresOfB) > LEAST_SQUARES &&
    Math.max(squaresOfA, squaresOfB) < MOST_SQUARES;
  if (!isInRange) return NaN;
  return Math.max(-1, Math.min(1, product / Math.sqrt(squaresOfA * squaresOfB)));
}

function largestIn(vector: Float64Array): number {
  return vector.reduce((largest, each) => Math.max(largest, Math.abs(each)), 0);
}

/** `names` gives the function's name and what it calls the two vectors, for a message. */
function similarity(
  meter: Meter,
  query: Query,
  b: Float64Array,
  names: () => readonly [caller: string, a: string, b: string],
): number {
  const a = query.numbers;
  if (a.length !== b.length) {
    const [caller, first, second] = names();
    const problem = `${first} has ${count(a.length, "number")}, but ${second} has ${b.length}`;
    throw new Fault("ScriptError", `${caller}: ${problem}; vectors must come from the same model`);
  }
  meter.step(1);
  meter.scan(a.length);
  const direct = directCosine(query, b);
  if (!Number.isNaN(direct)) return direct;

  const scaleOfA = largestIn(a);
  const scaleOfB = largestIn(b);
  if (!Number.isFinite(scaleOfA) || !Number.isFinite(scaleOfB)) {
    const [caller, first, second] = names();
    const culprit = Number.isFinite(scaleOfA) ? second : first;
    throw new Fault("ScriptError", `${caller}: ${culprit} holds NaN or an infinity`);
  }
  if (scaleOfA === 0 || scaleOfB === 0) return 0;
  return directCosine(
    queryOf(a.map((each) => each / scaleOfA)),
    b.map((each) => each / scaleOfB),
  );
}

/** The sort is stable, so of equal scores the earlier stays first. */
function keepBest(matches: Match[], k: number): void {
  matches.sort((a, b) => b.score - a.score).splice(k);
}

export const vectorNatives: Natives = {
  cosine: (meter, a: List, b: List) =>
    similarity(meter, queryOf(floatsOf(meter, a)), floatsOf(meter, b), () => [
      "cosine",
      "the first vector",
      "the second vector",
    ]),

  nearest(meter, k: number, query: List, items: List) {
    if (k <= 0 || items === null) return null;
    const wanted = queryOf(floatsOf(meter, query));
    const best: Match[] = [];
    let toBeat = -Infinity;
    let position = 1;
    const names = () => ["nearest", "the query", `the vector of item ${position}`] as const;
    let cell: List = items;
    return resumably(meter, () => {
      for (; cell !== null; cell = cell.tail, position++) {
        if (meter.shouldYield) return undefined;
        const pair = cell.head as Compound;
        const score = similarity(meter, wanted, floatsOf(meter, pair.second as List), names);
        if (score <= toBeat) continue;
        if (best.push({ item: pair.first as Value, score }) < 2 * k) continue;
        keepBest(best, k);
        toBeat = best[k - 1]!.score;
      }
      keepBest(best, k);

      const found = new ListBuilder(meter);
      meter.allocate(COMPOUND_BYTES * best.length);
      for (const { item, score } of best) found.add(new Compound(MATCH, item, score));
      return found.finish();
    });
  },
};
