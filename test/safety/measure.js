// Runs each hostile case in a fresh host, and fails if one ends wrongly, stalls the event loop or grows
// the host too far. Run it on an idle machine.
//
//     npm run safety -- [--quick] [KIND [NAME…]]
//
// `--quick` is for a machine that may be busy, and judges no stall. It checks how every case ends under
// a small limit and in a small heap, and how far a sample of them grow the host.
import { parseArgs } from "node:util";
import { casesOf, KINDS, SAMPLE } from "./cases.js";
import { runHost, smallLimitMb } from "./hosts.js";

const MEMORY_MB = 32;
const HEAP_MB = 2048;
const IDLE = { maxStallMs: 100, maxGrowthMb: 3 * MEMORY_MB };
/** The garbage collector's threads fall behind on a busy machine. */
const BUSY = { maxGrowthMb: 4 * MEMORY_MB };
const QUICK_HOSTS_AT_ONCE = 2;

const { values, positionals } = parseArgs({
  options: { quick: { type: "boolean" } },
  allowPositionals: true,
});
const [onlyKind, ...onlyNames] = positionals;
let passed = 0;
let failed = 0;

async function judge(kind, names, limits, { maxStallMs = Infinity, maxGrowthMb = Infinity }) {
  const cases = await casesOf(kind, limits.memoryMb);
  for (const { name, stallMs, grewMb, totalMs, outcome } of await runHost(kind, names, limits)) {
    const misses = [
      !cases[name].ends.test(outcome) && `ended with ${outcome}`,
      stallMs >= maxStallMs && "stalled",
      grewMb >= maxGrowthMb && "grew",
    ].filter(Boolean);
    if (misses.length > 0) failed++;
    else passed++;
    const figures = [
      maxStallMs < Infinity && `stall ${stallMs} ms`,
      maxGrowthMb < Infinity && `growth ${grewMb} MB`,
      `${totalMs} ms in all`,
    ].filter(Boolean);
    const verdict = misses.length > 0 ? `  MISSED: ${misses.join("; ")}` : "";
    console.log(`${kind}: ${name}: ${figures.join(", ")}${verdict}`);
  }
}

const jobs = [];
for (const kind of onlyKind ? [onlyKind] : KINDS) {
  const names = onlyNames.length > 0 ? onlyNames : Object.keys(await casesOf(kind, MEMORY_MB));
  if (values.quick) jobs.unshift(() => judge(kind, names, { memoryMb: smallLimitMb(kind) }, {}));
  for (const name of values.quick ? names.filter((each) => SAMPLE[kind].includes(each)) : names) {
    const limits = { memoryMb: MEMORY_MB, heapMb: HEAP_MB };
    jobs.push(() => judge(kind, [name], limits, values.quick ? BUSY : IDLE));
  }
}

async function work() {
  while (jobs.length > 0) await jobs.shift()();
}

await Promise.all(Array.from({ length: values.quick ? QUICK_HOSTS_AT_ONCE : 1 }, work));
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
