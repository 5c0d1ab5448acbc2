// CPU time of `nearest` against a plain JavaScript loop: `node bench/vectors.js`, after a build.
import assert from "node:assert/strict";
import { createRuntime } from "../dist/index.js";

const [COUNT, DIMENSIONS, K, ROUNDS] = [10_000, 1536, 10, 15];
const TARGET_RATIO = 2;

const SCRIPT = `import std/ai/embed (nearest)
import std/list (map, range, zip)

func searches(queries: [[float]], vectors: [[float]]) -> [[int]] ! {IO} {
  let items = zip(range(0, ${COUNT}), vectors);
  map(\\query. {
    print("start");
    let found = nearest(${K}, query, items);
    print("stop");
    map(\\each. each.item, found)
  }, queries)
}

export func fromHost(queries: [[float]], vectors: [[float]]) -> [[int]] ! {IO} = searches(queries, vectors)

export func selfMade(queries: [[float]], vectors: [[float]]) -> [[int]] ! {IO} =
  searches(queries, map(\\vector. map(\\x. x * 2.0, vector), vectors))
`;

let seed = 1;
function randomVector() {
  const vector = [];
  while (vector.length < DIMENSIONS) {
    seed = (seed * 48_271) % 2_147_483_647;
    vector.push(seed / 2_147_483_647 - 0.5);
  }
  return vector;
}

function plainNearest(query, vectors) {
  const queryNorm = Math.hypot(...query);
  const best = [];
  for (let item = 0; item < vectors.length; item++) {
    const vector = vectors[item];
    let product = 0;
    let squares = 0;
    for (let index = 0; index < vector.length; index++) {
      product += query[index] * vector[index];
      squares += vector[index] * vector[index];
    }
    const score = product / (queryNorm * Math.sqrt(squares));
    if (best.length === K && score <= best[K - 1].score) continue;
    best.push({ item, score });
    best.sort((a, b) => b.score - a.score).splice(K);
  }
  return best.map(({ item }) => item);
}

function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

const median = (times) => times.toSorted((a, b) => a - b)[times.length >> 1];

const vectors = Array.from({ length: COUNT }, randomVector);
const queries = Array.from({ length: ROUNDS }, randomVector);

const plainTimes = [];
const expected = queries.map((query) => {
  const start = cpuMs();
  const found = plainNearest(query, vectors);
  plainTimes.push(cpuMs() - start);
  return found;
});
console.log(`top ${K} of ${COUNT} × ${DIMENSIONS}, median of ${ROUNDS} searches`);
console.log(`plain loop: ${median(plainTimes).toFixed(1)} ms`);

const runtime = await createRuntime({ env: {} });
const program = await runtime.compile({ source: SCRIPT });
// A script's own vectors are cells until their first search.
for (const [entry, memoryMb] of [
  ["fromHost", 256],
  ["selfMade", 2048],
]) {
  const times = [];
  let start = 0;
  const stdout = (mark) => (mark === "start" ? (start = cpuMs()) : times.push(cpuMs() - start));
  const args = [queries, vectors];
  const { value } = await program.run({ entry, args, caps: ["IO"], stdout, limits: { memoryMb } });
  assert.deepEqual(value, expected);
  const ratio = median(times) / median(plainTimes);
  console.log(
    `${entry}: ${median(times).toFixed(1)} ms, ${ratio.toFixed(2)} × the loop; ` +
      `first search ${times[0].toFixed(0)} ms`,
  );
  if (ratio > TARGET_RATIO) process.exitCode = 1;
}
await runtime.close();
