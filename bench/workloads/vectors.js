// One search by `nearest`, and by a plain JavaScript loop. Loading the vectors is not counted.
import assert from "node:assert/strict";
import { createRuntime } from "../../dist/index.js";
import { medians } from "../support/processes.js";

const [COUNT, DIMENSIONS, K, QUERIES] = [10_000, 1536, 10, 15];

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

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

export async function prepare({ entry, memoryMb }) {
  const vectors = Array.from({ length: COUNT }, randomVector);
  const queries = Array.from({ length: QUERIES }, randomVector);
  const program = await (await createRuntime({ env: {} })).compile({ source: SCRIPT });

  return async () => {
    const samples = [];
    const expected = queries.map((query) => {
      const start = cpuSeconds();
      const found = plainNearest(query, vectors);
      samples.push({ loop: cpuSeconds() - start });
      return found;
    });
    let start = 0;
    let searches = 0;
    const stdout = (mark) => {
      if (mark === "start") start = cpuSeconds();
      else samples[searches++].search = cpuSeconds() - start;
    };
    const args = [queries, vectors];
    const { value } = await program.run({
      entry,
      args,
      caps: ["IO"],
      stdout,
      limits: { memoryMb },
    });
    assert.deepEqual(value, expected);
    return { ...medians(samples), firstSearch: samples[0].search };
  };
}
