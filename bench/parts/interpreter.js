import { existsSync } from "node:fs";
import { benchPath, interleave } from "../support/processes.js";
import { comparison, figuresOf } from "../support/report.js";

/** Each is `main(n)` in `programs`, written as its language's users would write it. */
const PROGRAMS = [
  { name: "fib", n: 30, work: "fib(30)", hasTarget: true },
  { name: "trees", n: 16, work: "binary trees", hasTarget: true },
  { name: "records", n: 500_000, work: "record updates" },
  { name: "lists", n: 1000, work: "pipelines over 1,000 elements" },
  { name: "lists", n: 1_000_000, work: "a pipeline over 1,000,000 elements" },
  { name: "sort", n: 100_000, work: "sorting 100,000 numbers" },
  { name: "strings", n: 50_000, work: "strings" },
  { name: "json", n: 2000, work: "JSON" },
];
const QUICKJS = { peer: "QuickJS", ratio: 1 };
const WASMOON = { peer: "wasmoon", ratio: 1, isAim: true };

/** Lua has no JSON of its own, and fengari would take minutes over the rest. */
function enginesFor(name) {
  const hasLua = existsSync(benchPath(`programs/${name}.lua`));
  return [
    "aifx",
    "QuickJS",
    ...(hasLua ? ["wasmoon"] : []),
    ...(name === "fib" ? ["fengari"] : []),
  ];
}

function geometricMeans(all, engines) {
  const shared = all.filter((figures) => engines.every((engine) => engine in figures));
  const mean = (engine) =>
    shared.reduce((product, figures) => product * figures[engine], 1) ** (1 / shared.length);
  return Object.fromEntries(engines.map((engine) => [engine, mean(engine)]));
}

export async function measure({ rounds }) {
  const rows = [];
  const all = [];
  for (const { name, n, work, hasTarget } of PROGRAMS) {
    const jobs = enginesFor(name).map((engine) => [
      engine,
      { workload: "program", engine, name, n },
    ]);
    const figures = figuresOf(await interleave(Object.fromEntries(jobs), { rounds }));
    all.push(figures);
    rows.push(comparison(`Interpreter: ${work}`, figures, hasTarget ? [QUICKJS] : []));
  }
  const mean = "Interpreter: geometric mean";
  return [
    ...rows,
    comparison(mean, geometricMeans(all, ["aifx", "QuickJS"]), [QUICKJS]),
    comparison(`${mean} without JSON`, geometricMeans(all, ["aifx", "wasmoon"]), [WASMOON]),
  ];
}
